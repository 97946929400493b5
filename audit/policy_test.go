package audit

import (
	"slices"
	"strings"
	"testing"

	"github.com/slicecert/slicecert/audit/verify"
	"github.com/slicecert/slicecert/engine"
	"github.com/slicecert/slicecert/engine/simulate"
	"github.com/slicecert/slicecert/policies"
)

func TestNewReportsMatchAnySpelling(t *testing.T) {
	f := newFixture(t)
	s, err := simulate.Run(simulate.Config{Slices: 3, Hops: 1, Coupling: 2}, 2)
	f.ok(err)
	s.Window.Slices[slices.IndexFunc(s.Window.Slices, func(x engine.Slice) bool { return x.ID == s.Path[0] })].ID = "0x0200000a"
	v1, err := policies.Shipped(policies.AutomaticRemediationV1)
	f.ok(err)
	p, err := policies.Parse("p.yaml", []byte(strings.Replace(v1.Text(), "always_review: []", `always_review: ["2:00000A"]`, 1)))
	f.ok(err)
	for _, method := range engine.Methods() {
		c, err := f.Certify(f.ctx, Request{Window: s.Window, Policy: p, Engine: engine.Options{Version: method}})
		f.ok(err)
		if v := c.Report.Verdict; v.Decision != policies.Review || !slices.Equal(v.AlwaysReview, []string{"0x0200000a"}) {
			t.Errorf("%s: %s for %v", method, v.Decision, v.AlwaysReview)
		}
		evidence, err := f.Evidence(f.ctx, c.ID)
		f.ok(err)
		result, err := verify.Receipt(c.Receipt, f.trust())
		f.ok(err)
		f.ok(result.Replay(f.ctx, evidence))
	}
}

// Its report could be neither replayed nor checked.
func TestAnEmptyPolicyIsRefused(t *testing.T) {
	f := newFixture(t)
	run, err := simulate.Run(simulate.Config{}, 1)
	f.ok(err)
	f.refused(ErrInvalid, ignoring(f.Certify(f.ctx, Request{Window: run.Window, Policy: new(policies.Policy)})))
	f.check()
}
