package audit_test

import (
	"bytes"
	"errors"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/slicecert/slicecert/audit"
)

func TestSessionEndsWithItsToken(t *testing.T) {
	d := newDesk(t)
	token, err := d.CreateToken(t.Context(), "reviewer-a", audit.Reviewer, time.Minute)
	d.ok(err)
	secret, err := d.BeginSession(t.Context(), audit.SessionRequest{Token: token, Role: audit.Admin, Lifetime: time.Hour})
	d.ok(err)
	if who, err := d.Session(t.Context(), secret); err != nil || who.Name != "reviewer-a" || who.Role != audit.Reviewer {
		t.Fatalf("the session is %+v, %v", who, err)
	}
	for _, wrong := range []string{"", token, secret + "A", "0" + secret, "9" + secret[1:]} {
		if _, err := d.Session(t.Context(), wrong); !errors.Is(err, audit.ErrBadToken) {
			t.Errorf("the secret %q gave %v", wrong, err)
		}
	}
	d.wait(time.Minute)
	if _, err := d.Session(t.Context(), secret); !errors.Is(err, audit.ErrBadToken) {
		t.Errorf("after the token expired: %v", err)
	}
}

func TestSessionsStoreNoNameAndAreCleared(t *testing.T) {
	d := newDesk(t)
	req := audit.SessionRequest{Name: "reviewer-a@example.net", Role: audit.Reviewer, Lifetime: time.Hour}
	secret, err := d.BeginSession(t.Context(), req)
	d.ok(err)
	files, _ := filepath.Glob(filepath.Join(d.dir, "ledger.db*"))
	for _, file := range files {
		if data, _ := os.ReadFile(file); bytes.Contains(data, []byte(req.Name)) || bytes.Contains(data, []byte(secret)) {
			t.Errorf("%s holds the name or the secret", file)
		}
	}
	d.wait(2 * time.Hour)
	_, err = d.BeginSession(t.Context(), req)
	d.ok(err)
	d.wait(-2 * time.Hour)
	if _, err := d.Session(t.Context(), secret); !errors.Is(err, audit.ErrBadToken) {
		t.Errorf("the ended session is still stored: %v", err)
	}
	_, err = d.Check(t.Context(), audit.CheckOptions{})
	d.ok(err)
}
