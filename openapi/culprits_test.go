package openapi

import (
	"bytes"
	"net/http"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/slicecert/slicecert/audit"
	"github.com/slicecert/slicecert/engine"
	"github.com/slicecert/slicecert/engine/simulate"
)

func recorded(t *testing.T, name string) []byte {
	data, err := os.ReadFile("../testvectors/lab/" + name + ".json")
	check(t, err)
	return data
}

func TestRealAttacksAreNamedAndReplay(t *testing.T) {
	s := start(t, Config{})
	for _, want := range []struct{ file, culprits, path string }{
		{"flood-02", "slice-4 network", "slice-4"}, {"miner-01", "slice-5 cpu", "slice-5"}, {"chain-01", "", "slice-3 slice-6 slice-1 slice-4"},
	} {
		c := s.post("", recorded(t, want.file))
		var culprits []string
		for _, culprit := range c.Report.Culprits {
			culprits = append(culprits, culprit.Slice, culprit.Resource)
		}
		if strings.Join(culprits, " ") != want.culprits || !strings.HasPrefix(strings.Join(c.Report.Path.Slices, " "), want.path) {
			t.Errorf("%s: the culprits are %v, and the path is %v", want.file, culprits, c.Report.Path.Slices)
		}
		s.replay(c)
		var checked verification
		if s.call(audit.Auditor, "POST /v1/verifications?replay=true", encoded(t, c.Receipt)).expect(t, http.StatusOK, &checked); !checked.Valid {
			t.Errorf("%s: %s", want.file, checked.Error)
		}
	}
}

func TestTheMethodCanBeChosen(t *testing.T) {
	s, flood := start(t, Config{}), recorded(t, "flood-02")
	for _, method := range engine.Methods() {
		var c certified
		body := s.call(audit.Remediator, "POST /v1/attributions?method="+method, flood).expect(t, http.StatusCreated, &c).body
		if s.replay(c); c.Report.Method.Version != method {
			t.Errorf("asked for %s, and got %s", method, c.Report.Method.Version)
		}
		for _, field := range []string{`"culprits"`, `"outside_load"`, `"kind"`, `"roles"`, `"counter_free"`} {
			if has := bytes.Contains(body, []byte(field)); has == (method == engine.MethodVersion) {
				t.Errorf("%s has %s: %v", method, field, has)
			}
		}
		if row := s.call(audit.Auditor, "GET /v1/attributions?limit=1", nil).body; bytes.Contains(row, []byte(`"culprits"`)) == (method == engine.MethodVersion) {
			t.Errorf("%s is listed as %s", method, row)
		}
	}
	if body := s.call(audit.Remediator, "POST /v1/attributions?method=da-gc/9", flood).expect(t, http.StatusUnprocessableEntity).body; !bytes.Contains(body, []byte("da-gc/9")) {
		t.Errorf("the refusal does not name the method: %s", body)
	}
}

func TestASecondCulpritCanBeFound(t *testing.T) {
	s := start(t, Config{})
	r := s.post("", encoded(t, simulated(t, simulate.Config{Load: "two-miners", Slices: 8}, 1))).Report
	if len(r.Culprits) != 2 || slices.Contains(r.Path.Slices, r.Culprits[1].Slice) {
		t.Fatalf("want a second culprit off the path %v, got %+v", r.Path.Slices, r.Culprits)
	}
	var page attributionPage
	s.call(audit.Auditor, "GET /v1/attributions?slice="+r.Culprits[1].Slice, nil).expect(t, http.StatusOK, &page)
	if len(page.Items) != 1 || !slices.Equal(page.Items[0].Culprits, []culpritSummary{{r.Culprits[0].Slice, "cpu"}, {r.Culprits[1].Slice, "cpu"}}) {
		t.Errorf("got %+v", page.Items)
	}
	_, err := s.ledger.Check(t.Context(), audit.CheckOptions{})
	check(t, err)
}

func TestAPrivateRunOnALoadAttackReplays(t *testing.T) {
	s := start(t, Config{})
	_, err := s.ledger.SetBudget(t.Context(), 1, 1e-4)
	check(t, err)
	c := s.post("?epsilon=0.5&bound=latency_ms=1e-5&bound=cpu_percent=1e-4&bound=throughput_mbps=1e-4&bound_utilisation=1e-6", recorded(t, "flood-02"))
	if s.replay(c); c.Report.Certificates.Privacy.Release == nil || len(c.Report.Culprits) != 1 || c.Report.Culprits[0].Slice != "slice-4" {
		t.Errorf("the culprits are %+v, under %+v", c.Report.Culprits, c.Report.Certificates.Privacy)
	}
}
