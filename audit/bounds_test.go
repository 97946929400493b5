package audit_test

import (
	"errors"
	"slices"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/slicecert/slicecert/audit"
)

func TestABoundTokenHasNoRoleWithoutItsBounds(t *testing.T) {
	d := newDesk(t)
	bounds := audit.Bounds{Role: audit.Admin, Policies: []string{"forensic"}, Slices: []string{"2-*"}}
	secret, err := d.CreateBoundToken(t.Context(), "tenant", bounds, 0)
	d.ok(err)
	token, err := d.open().Authenticate(t.Context(), secret)
	if d.ok(err); slices.Contains(audit.Roles(), token.Role) || !cmp.Equal(token.Bounds, &bounds) {
		t.Errorf("the role is %s, and the bounds %+v", token.Role, token.Bounds)
	}
	if _, err := d.BeginSession(t.Context(), audit.SessionRequest{Token: secret, Lifetime: time.Hour}); !errors.Is(err, audit.ErrOutOfBounds) {
		t.Errorf("a session: %v", err)
	}
	for _, bad := range []audit.Bounds{
		{Role: audit.Auditor}, {Role: audit.Bound, Slices: []string{"a"}},
		{Role: audit.Auditor, Slices: []string{""}}, {Role: audit.Auditor, Slices: []string{"*-1"}},
		{Role: audit.Auditor, Policies: []string{""}}, {Role: audit.Auditor, Policies: []string{"mine.yaml"}}, {Role: audit.Auditor, Policies: []string{"sha256:2f"}},
	} {
		if _, err := d.CreateBoundToken(t.Context(), "bad", bad, 0); !errors.Is(err, audit.ErrInvalid) {
			t.Errorf("%+v: %v", bad, err)
		}
	}
}
