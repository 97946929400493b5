package policies

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/slicecert/slicecert/certs"
	"github.com/slicecert/slicecert/engine"
)

// A refusal spoils a report so that one rule fails.
type refusal struct {
	rule  string
	spoil func(a *engine.Attribution, c *certs.Set)
}

func warn(w engine.Warning) func(*engine.Attribution, *certs.Set) {
	return func(a *engine.Attribution, _ *certs.Set) { a.Warnings = append(a.Warnings, w) }
}

// pathRefusals apply to both texts of the policy.
var pathRefusals = []refusal{
	{"path-error", func(_ *engine.Attribution, c *certs.Set) { c.FDR.PathError = 0.011 }},
	{"error-rate-controlled", func(a *engine.Attribution, _ *certs.Set) { a.Method.Alpha = 0.2 }},
	{"error-rate-controlled", func(_ *engine.Attribution, c *certs.Set) { c.FDR.Status = certs.Fails }},
	{"test-calibrated", func(_ *engine.Attribution, c *certs.Set) { c.KS.Status = certs.Vacuous }},
	{"segments-valid", func(_ *engine.Attribution, c *certs.Set) { c.Segments.Status = certs.NotApplicable }},
	{"robust-method", func(a *engine.Attribution, _ *certs.Set) { a.Method.Profile = engine.Paper }},
	{"robust-method", func(a *engine.Attribution, _ *certs.Set) { a.Method.Segments = engine.SegmentsOff }},
	{"full-lags", func(a *engine.Attribution, _ *certs.Set) { a.Method.Lags.Own = 1 }},
	{"resources-measured", func(a *engine.Attribution, _ *certs.Set) { a.Window.Resources = nil }},
	{"resources-measured", warn(engine.Warning{Code: "no_resources"})},
	{"all-slices-tested", warn(engine.Warning{Code: "mostly_missing", Slice: "4"})},
	{"timing-genuine", warn(engine.Warning{Code: "repeated_samples", Slice: "1-000001"})},
	{"timing-genuine", warn(engine.Warning{Code: "repeated_samples", Resource: "cpu"})},
	{"cause-comes-first", warn(engine.Warning{Code: "same_sample_hop", Slice: "1-000001"})},
	{"timing-genuine", warn(engine.Warning{Code: "skewed_sampling", Slice: "4"})},
	{"no-added-noise", func(_ *engine.Attribution, c *certs.Set) { c.Privacy.Release = &certs.Release{} }},
	{"one-source", func(a *engine.Attribution, _ *certs.Set) { a.Links = append(a.Links, engine.Link{From: "4", To: "5"}) }},
	{"one-source", func(a *engine.Attribution, _ *certs.Set) {
		a.Links = append(a.Links, engine.Link{From: "2-000001", To: "3-00000A"})
	}},
	{"search-complete", func(a *engine.Attribution, _ *certs.Set) { a.Path.Exhaustive = false }},
}

var laggedRefusals = []refusal{
	{"harm-shown", func(a *engine.Attribution, _ *certs.Set) { a.Path.FirstMover.Harmed = nil }},
	{"act-its-own", func(a *engine.Attribution, _ *certs.Set) {
		a.Links = append(a.Links, engine.Link{From: "4", To: "3-00000A", Kind: engine.SpreadLink, PHolm: 0.5})
	}},
	{"clocks-known", func(a *engine.Attribution, _ *certs.Set) { a.Window.ClockErrorMS = nil }},
	{"clocks-known", func(a *engine.Attribution, _ *certs.Set) { a.Window.ClockErrorMS = new(100.0) }},
	{"counter-free", func(_ *engine.Attribution, c *certs.Set) { c.Breakdown.CounterFree = c.Breakdown.CounterFree[1:] }},
}

var overuseRefusals = []refusal{
	{"harm-shown", func(a *engine.Attribution, _ *certs.Set) { a.Culprits[0].Victims[0].Spreads = 1 }},
	{"not-a-follower", func(a *engine.Attribution, _ *certs.Set) { a.Culprits[0].With = []string{"4"} }},
	{"not-a-follower", func(a *engine.Attribution, _ *certs.Set) {
		a.Culprits = append(a.Culprits, engine.Culprit{Slice: "4", Resource: "cpu", From: start})
	}},
	{"not-a-follower", func(a *engine.Attribution, _ *certs.Set) {
		a.Window.ClockErrorMS, a.Culprits = new(1001.0), append(a.Culprits, engine.Culprit{Slice: "4", From: start.Add(2 * time.Second)})
	}},
	{"not-a-follower", func(a *engine.Attribution, _ *certs.Set) { a.Culprits[0].Callers = []string{"4"} }},
	{"resource-contended", func(a *engine.Attribution, _ *certs.Set) { a.Culprits[0].Utilisation = 0.69 }},
	{"resource-contended", func(a *engine.Attribution, _ *certs.Set) { a.Culprits[0].UsualUtilisation = 0.56 }},
	{"nothing-else-first", func(a *engine.Attribution, _ *certs.Set) { a.Culprits[0].HarmLead = 3 }},
	{"nothing-else-first", func(a *engine.Attribution, _ *certs.Set) { a.Culprits[0].OtherLoad = 0.2 }},
	{"limits-declared", func(a *engine.Attribution, _ *certs.Set) { a.Culprits[0].Declared = false }},
	{"act-its-own", func(a *engine.Attribution, _ *certs.Set) {
		a.Links = append(a.Links, engine.Link{From: "4", To: "3-00000A", Kind: engine.SpreadLink})
	}},
	{"path-error", func(_ *engine.Attribution, c *certs.Set) { c.FDR.PathError = 0.011 }},
	{"error-rate-controlled", func(_ *engine.Attribution, c *certs.Set) { c.FDR.Status = certs.Fails }},
	{"test-calibrated", func(_ *engine.Attribution, c *certs.Set) { c.KS.Status = certs.Fails }},
	{"segments-valid", func(_ *engine.Attribution, c *certs.Set) { c.Segments.Status = certs.Fails }},
	{"no-added-noise", func(_ *engine.Attribution, c *certs.Set) { c.Privacy.Release = &certs.Release{} }},
	{"values-understood", warn(engine.Warning{Code: "looks_like_counter", Metric: "latency_ms"})},
	{"values-understood", warn(engine.Warning{Code: "looks_like_counter"})},
}

func TestEachRuleFailsAlone(t *testing.T) {
	v1, shipped := mustShip(t, AutomaticRemediationV1), mustShip(t, AutomaticRemediation)
	type ruleOf struct {
		v1   bool
		name string
	}
	covered := map[ruleOf]bool{}
	for _, c := range []struct {
		policy   *Policy
		report   func() Input
		refusals []refusal
	}{
		{v1, latencyAlone, pathRefusals},
		{withLaggedActs(t), clearAttack, slices.Concat(pathRefusals, laggedRefusals)},
		{shipped, clearOveruse, overuseRefusals},
		{shipped, clearOveruse, []refusal{{"nothing-dropped", warn(engine.Warning{Code: "empty_query"})}}},
		{shipped, clearAttack, []refusal{{"overuse-only", func(*engine.Attribution, *certs.Set) {}}}},
	} {
		for i, r := range c.refusals {
			in := c.report()
			r.spoil(in.Attribution, in.Certificates)
			if v := c.policy.Evaluate(in); v.Decision != Review || !slices.Equal(failed(v), []string{r.rule}) {
				t.Errorf("%s, case %d of %s: %s, failing %v", c.policy.Digest(), i, r.rule, v.Decision, failed(v))
			}
			covered[ruleOf{c.policy == v1, r.rule}] = true
		}
	}
	// Harm is measured from the act, so that target-acted cannot fail alone.
	in := clearAttack()
	in.Attribution.Path.FirstMover.Slice = "4"
	if got := failed(withLaggedActs(t).Evaluate(in)); !slices.Equal(got, []string{"target-acted", "harm-shown"}) {
		t.Errorf("with no act by the target, failing %v", got)
	}
	for _, name := range []string{AutomaticRemediation, AutomaticRemediationV1} {
		for _, r := range mustShip(t, name).rules {
			if !covered[ruleOf{name == AutomaticRemediationV1, r.name}] && r.name != "path-found" && r.name != "target-acted" {
				t.Errorf("no case makes the rule %s of %s fail", r.name, name)
			}
		}
	}
}

// A new warning fails this test until someone decides what it does to an allow.
func TestWhichWarningsStopAnAllow(t *testing.T) {
	const (
		both = "no_resources resource_mostly_missing constant_resource averaged_utilisation derived_utilisation " +
			"unused_rule assumed_layout looks_like_counter empty_query dropped_samples no_overlap more_warnings "
		overuse = both + "assumed_percent varying_capacity many_suspects"
		lagged  = both + "unchecked_clocks missing_signal mostly_missing constant_series untested_pairs duplicate_series empty_series " +
			"partial_overlap skewed_sampling times_disagree repeated_samples lagged_copy duplicate_times same_sample_hop"
		// These come with a failed certificate or a field that a rule reads, if they touch the finding.
		elsewhere = "common_period common_wave constant_sum lag_within_clock_error same_sample_correlation unbalanced_accounts dense_graph " +
			"lags_shortened estimated_capacity unknown_capacity unknown_usage_metric no_allocations short_window single_slice " +
			"overuse_without_harm shared_surge standing_overuse "
		harmless = "assumed_encoding clipped collinear_resources counter_reset gaps incident_outside_window infinite_values " +
			"overcommitted relative_time repeated_looks resource_gaps short_rows slow_series stray_samples truncated_file unused_series "
	)
	p := withLaggedActs(t)
	for _, code := range warningCodes {
		if !slices.Contains(strings.Fields(elsewhere+harmless+overuse+" "+lagged), code) {
			t.Errorf("%s is in no list", code)
		}
		for stopping, in := range map[string]Input{overuse: clearOveruse(), lagged: clearAttack()} {
			in.Attribution.Warnings = []engine.Warning{{Code: code, Slice: "3-00000A", Metric: "cores", Resource: "cpu"}}
			if v := p.Evaluate(in); (v.Decision == Review) != slices.Contains(strings.Fields(stopping), code) {
				t.Errorf("%s with %d culprits: %s", code, len(in.Attribution.Culprits), v.Decision)
			}
		}
	}
}

func TestWhatDoesNotStopAnAllow(t *testing.T) {
	in := clearOveruse()
	a := in.Attribution
	a.Warnings = []engine.Warning{{Code: "derived_utilisation", Resource: "disk"}, {Code: "assumed_percent", Resource: "disk"}, {Code: "looks_like_counter", Metric: "uptime"}}
	a.Culprits[0].Victims[0] = engine.Victim{Slice: "1-000001", Spreads: 0.1, PastObjective: true}
	a.Culprits = append(a.Culprits, engine.Culprit{Slice: "4", From: start.Add(time.Minute), Victims: []engine.Victim{{Slice: "3-00000A"}}})
	a.Culprits = append(a.Culprits, engine.Culprit{Slice: "5", Resource: "cpu", From: a.Culprits[0].From})
	a.Culprits[0].With, a.Window.ClockErrorMS = []string{"5"}, new(0.0)
	if v := mustShip(t, AutomaticRemediation).Evaluate(in); v.Decision != Allow {
		t.Errorf("%s, failing %v", v.Decision, failed(v))
	}
}

// Of 200 slices, each has three warnings and ten weak links. It is the victim of nine
// overuses, or lies at the end of a firm link.
func TestLargeReportsStayWithinTheCostLimit(t *testing.T) {
	p := withOptionalRules(t)
	for _, in := range []Input{clearOveruse(), clearAttack()} {
		a := in.Attribution
		in.Source = Pulled
		in.Certificates.Breakdown.SecondReadings = []certs.SecondReading{{Resource: "cpu", Compared: 300}}
		if len(a.Culprits) > 0 {
			a.Culprits[0].Victims = nil
			a.Culprits = slices.Repeat(a.Culprits, 9)
		}
		from := "2-000001"
		for i := range 196 {
			id := fmt.Sprintf("128-%06x", i)
			a.Window.Signals, a.Path.Affected = append(a.Window.Signals, engine.Signal{Slice: id}), append(a.Path.Affected, id)
			a.Warnings = append(a.Warnings, slices.Repeat([]engine.Warning{{Code: "gaps", Slice: id}}, 3)...)
			a.Links = append(a.Links, slices.Repeat([]engine.Link{{From: from, To: id, Kind: engine.SpreadLink, PHolm: 1}}, 10)...)
			a.Links, from = append(a.Links, engine.Link{From: from, To: id, Kind: engine.SpreadLink}), id
			for k := range a.Culprits {
				a.Culprits[k].Victims = append(a.Culprits[k].Victims, engine.Victim{Slice: id, PastObjective: i == 195 && k == 8})
				a.Links = append(a.Links, engine.Link{From: "3-00000A", To: id, Kind: engine.LoadLink})
			}
		}
		if v := p.Evaluate(in); v.Decision != Allow {
			t.Errorf("with %d culprits: %s, failing %v", len(a.Culprits), v.Decision, failed(v))
		}
	}
}

func TestRulesToTurnOn(t *testing.T) {
	p := withOptionalRules(t)
	in := clearAttack()
	in.Source = Pulled
	expect := func(want ...string) {
		t.Helper()
		if got := failed(p.Evaluate(in)); !slices.Equal(got, want) {
			t.Errorf("failing %v, want %v", got, want)
		}
	}
	expect("counters-cross-checked")
	in.Certificates.Breakdown.SecondReadings = []certs.SecondReading{{Resource: "cpu"}}
	expect("counters-cross-checked")
	in.Certificates.Breakdown.SecondReadings[0] = certs.SecondReading{Resource: "cpu", Compared: 300, Gap: 0.021}
	expect("counters-cross-checked")
	in.Certificates.Breakdown.SecondReadings[0].Gap = 0.02
	expect()
	in.IssuedAt = start.Add(10*time.Minute + 30*time.Second)
	expect()
	in.IssuedAt = in.IssuedAt.Add(time.Second)
	expect("telemetry-recent")
	in.IssuedAt = start.Add(-time.Hour)
	expect("telemetry-recent")
	for _, in.Source = range []Source{"", Pushed, Posted, Queued, CommandLine} {
		expect("telemetry-recent", "telemetry-pulled")
	}
}

func TestAMisspeltSourceIsFound(t *testing.T) {
	p := mustParse(t, strings.Replace(mustShip(t, AutomaticRemediation).Text(), `== "pulled"`, `!= "post"`, 1))
	if err := p.Check(); err == nil || !strings.Contains(err.Error(), `telemetry_source is never "post"`) {
		t.Errorf("got %v", err)
	}
}

// withOptionalRules returns withLaggedActs, with the rules that ship turned off turned on.
func withOptionalRules(t *testing.T) *Policy {
	const kept = "overuse-only\n    enabled: false"
	return mustParse(t, strings.NewReplacer(kept, kept, "enabled: false", "enabled: true").Replace(withLaggedActs(t).Text()))
}
