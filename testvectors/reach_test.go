package testvectors

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/slicecert/slicecert/audit/report"
)

// checkReach fails for each line of the corpus's reaches.txt that is part of no
// report's features.
func checkReach(t *testing.T, dir string, reports []*report.Report) {
	var all strings.Builder
	for _, r := range reports {
		describe(r, func(format string, args ...any) { fmt.Fprintf(&all, format+"\n", args...) })
	}
	for line := range strings.Lines(string(must(os.ReadFile(filepath.Join(dir, "reaches.txt"))))) {
		if want := strings.TrimSpace(line); !strings.Contains(all.String(), want) {
			t.Errorf("no case reaches %q", want)
		}
	}
}

// describe notes what a report has, one feature a line.
func describe(r *report.Report, note func(format string, args ...any)) {
	m, c := r.Method, r.Certificates
	note("outcome %s", r.Outcome)
	note("policy %s: %s", r.Verdict.Policy.Name, r.Verdict.Decision)
	note("profile %s with %d change points", m.Profile, len(r.ChangePoints))
	note("segments %s", m.Segments)
	note("lags %d and %d", m.OwnLags, m.SourceLags)
	note("alpha %v", m.Alpha)
	note("model %s", m.ModelName)
	note("channels %d", c.Breakdown.Channels)
	note("witness %s", c.Breakdown.WitnessSearch)
	note("runners-up %d", len(r.Path.RunnersUp))
	for _, w := range r.Warnings {
		note("warning %s", w.Code)
	}
	for _, a := range c.Answers() {
		note("%s %s: %s", a.Name, a.Status, a.Claim)
	}
	for _, s := range c.Breakdown.SecondReadings {
		note("second reading within the radius: %t", s.WithinProved)
	}
	for _, s := range r.Window.Signals {
		note("signal %s", s.Metric)
	}
	for _, o := range r.Origins {
		note("origin with incident_start: %t", !r.Window.IncidentStart.IsZero())
		note("%s", strings.Join(o.Reasons, "\n"))
	}
	for _, h := range r.Path.Hops {
		note("hop through a resource: %t", h.Via != "")
		note("hop of kind %q", h.Kind)
	}
	for _, culprit := range r.Culprits {
		note("culprit with %d others, declared: %t", len(culprit.With), culprit.Declared)
		note("culprit with %d callers", len(culprit.Callers))
	}
	for _, failed := range c.FDR.FailedChecks {
		note("failed check %s", failed.Check)
	}
	note("outside load: %t", len(r.OutsideLoad) > 0)
	note("first mover: %t", r.Path.FirstMover != nil)
	note("counter-free links: %t", len(c.Breakdown.CounterFree) > 0)
	sources := map[string]int{}
	for _, test := range r.Tests {
		if max(test.PF, test.PRobust) < m.RetestBelow {
			sources[test.To]++
			note("retest among %d sources", sources[test.To])
			note("retest removed a link: %t", test.P > m.Alpha)
		}
	}
	for _, test := range r.ResourceTests {
		if test.Direction == "drives" && max(test.PF, test.PRobust) < m.RetestBelow {
			note("driver lost the contest: %t", test.P == 1)
		}
	}
}
