package testvectors

import (
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/slicecert/slicecert/audit/report"
	"github.com/slicecert/slicecert/audit/verify"
)

// Each file of remediation-1 is named for its type and for what it says.
func TestRemediationVectors(t *testing.T) {
	ok := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	read := func(path string) []byte {
		data, err := os.ReadFile(filepath.Join("remediation-1", path))
		ok(err)
		return data
	}
	trust, err := report.ParseTrust(read("trust.json"))
	ok(err)
	for _, name := range []string{
		"action-done", "action-failed", "action-undone", "action-undo_failed", "outcome-recovered", "outcome-not_recovered", "outcome-unknown",
	} {
		kind, want, _ := strings.Cut(name, "-")
		receipt, err := report.ParseReceipt(read(name + ".json"))
		ok(err)
		result, err := verify.Statement(receipt, trust, report.Type(kind))
		ok(err)
		var says struct{ Act, Outcome string }
		if ok(json.Unmarshal(result.Statement.Payload, &says)); says.Act+says.Outcome != want {
			t.Errorf("%s says %+v", name, says)
		}
		if _, err := result.Allows(verify.Requirement{}); err == nil {
			t.Errorf("%s permits an action", name)
		}
		if kind == "outcome" {
			ok(result.Replay(t.Context(), read(name+".evidence.json")))
			if other := read("outcome-unknown.evidence.json"); want != "unknown" && result.Replay(t.Context(), other) == nil {
				t.Errorf("%s replays from another's evidence", name)
			}
		}
	}
}
