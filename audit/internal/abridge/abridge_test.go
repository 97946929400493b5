package abridge

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/slicecert/slicecert/audit/report"
	"github.com/slicecert/slicecert/engine"
)

func TestAbridgingKeepsAWarningOfEachCode(t *testing.T) {
	var r report.Report
	r.Warnings = append(slices.Repeat([]engine.Warning{{Code: "common"}}, 3000), engine.Warning{Code: "rare"})
	bulk := Report(&r)
	if len(r.Warnings) != 1001 || r.Warnings[1000].Code != "rare" || len(bulk.Warnings) != 3001 || *r.Abridged != (report.Abridgement{Warnings: 3001}) {
		t.Errorf("it keeps %d warnings, and says %+v", len(r.Warnings), r.Abridged)
	}
}

func TestAnExplanationCountsTheWarningsThatWereLeftOut(t *testing.T) {
	var r report.Report
	r.Warnings = slices.Repeat([]engine.Warning{{Code: "common"}}, 3000)
	whole := fmt.Sprint(r.Explain())
	Report(&r)
	if got := fmt.Sprint(r.Explain()); got != whole || !strings.Contains(got, "2992 more warnings") {
		t.Errorf("it says %s", got)
	}
}
