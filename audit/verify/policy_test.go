package verify

import (
	"errors"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/slicecert/slicecert/audit/report"
	"github.com/slicecert/slicecert/policies"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// literalAllow is a receipt of the first release. Its policy reserves "2-*" for a person
// and misspells a warning's code, and its verdict allows an action on 2:00000A.
func literalAllow() (r *Result, evidence []byte) {
	read := func(name string) []byte { return must(os.ReadFile("testdata/literal/" + name)) }
	return must(Receipt(must(report.ParseReceipt(read("receipt.json"))), must(report.ParseTrust(read("trust.json"))))), read("evidence.json")
}

func TestAVerdictOfLiteralMatchingReplays(t *testing.T) {
	r, evidence := literalAllow()
	if v := r.Report.Verdict; v.Decision != policies.Allow || v.Target != "2:00000A" {
		t.Fatalf("the verdict is %s on %s", v.Decision, v.Target)
	}
	if err := r.Replay(t.Context(), evidence); err != nil {
		t.Error(err)
	}
	p := must(policies.Parse("p.yaml", []byte(must(report.OpenEvidence(evidence, r.Report.Evidence)).Policy)))
	today := p.Evaluate(policies.Input{Attribution: &r.Report.Attribution, Certificates: &r.Report.Certificates})
	if today.Decision != policies.Review || !slices.Equal(today.AlwaysReview, []string{"2:00000A"}) || p.Check() == nil {
		t.Errorf("today it is %s for %v, and the check gives %v", today.Decision, today.AlwaysReview, p.Check())
	}
}

func TestASupersededPinIsToldTheUpgrade(t *testing.T) {
	r, _ := literalAllow()
	for name, told := range map[string]bool{policies.AutomaticRemediationV1: true, policies.HumanReview: false} {
		_, err := r.Allows(Requirement{Now: r.Report.IssuedAt, PolicyDigest: must(policies.Shipped(name)).Digest()})
		if !errors.Is(err, ErrNotAllowed) || strings.Contains(err.Error(), "to upgrade") != told {
			t.Errorf("with %s pinned: %v", name, err)
		}
	}
}
