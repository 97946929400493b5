package policies

import (
	"encoding/json"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/slicecert/slicecert/certs"
	"github.com/slicecert/slicecert/engine"
)

var start = time.Date(2026, 1, 5, 9, 0, 0, 0, time.UTC)

// clearAttack is a report that passes every rule that is on by default.
func clearAttack() Input {
	first := engine.Link{From: "3-00000A", To: "1-000001", Via: "cpu", P: 1e-9}
	second := engine.Link{From: "1-000001", To: "2-000001", P: 1e-7}
	a := &engine.Attribution{
		Outcome: engine.Attributed,
		Links:   []engine.Link{first, second},
		Path: engine.Path{
			Slices: []string{"3-00000A", "1-000001", "2-000001"},
			Hops: []engine.Hop{
				{Link: first, LagMS: 200, Time: start.Add(12200 * time.Millisecond)},
				{Link: second, LagMS: 100, Time: start.Add(12300 * time.Millisecond)},
			},
			Score: 2.5, Exhaustive: true,
		},
		Origins:      []engine.Origin{{Slice: "3-00000A", Score: 0.9, Reasons: []string{"Its use of cpu rose first."}}},
		OriginsNote:  "The ranking carries no error guarantee.",
		ChangePoints: []engine.ChangePoint{{Slice: "3-00000A", Time: start.Add(12 * time.Second)}},
		Window: engine.Summary{
			Start: start, IntervalMS: 100, Samples: 300, Resources: []string{"cpu"},
			Signals: []engine.Signal{{Slice: "1-000001"}, {Slice: "2-000001"}, {Slice: "3-00000A"}, {Slice: "4"}},
		},
		Method: engine.Method{
			Options: engine.Options{Profile: engine.Robust, Segments: engine.SegmentsAuto, Alpha: 0.05},
			Lags:    engine.Lags{Own: 5, Source: 5, Resource: 5},
		},
	}
	holds := certs.Statement{Status: certs.Holds, Basis: certs.Measured, Claim: "A claim."}
	c := &certs.Set{}
	c.KS.Statement, c.FDR.Statement, c.Segments.Statement, c.Breakdown.Statement = holds, holds, holds, holds
	c.Convergence.Status, c.Privacy.Status = certs.NotApplicable, certs.NotApplicable
	c.FDR.PathError = 0.002
	c.Breakdown.Channels = 1
	return Input{Attribution: a, Certificates: c, IssuedAt: start.Add(time.Minute)}
}

// quiet has no path, but a slice that ranks first.
func quiet() Input {
	in := clearAttack()
	a := in.Attribution
	a.Outcome, a.Path, a.Links, a.ChangePoints = engine.NoPath, engine.Path{Exhaustive: true}, nil, nil
	in.Certificates.FDR.PathError = 1
	return in
}

func failed(v Verdict) []string {
	var names []string
	for _, r := range v.Rules {
		if r.Result != Pass {
			names = append(names, r.Name)
		}
	}
	return names
}

func TestShippedDecisions(t *testing.T) {
	for _, c := range []struct {
		policy   string
		in       Input
		want     Decision
		target   string
		validFor time.Duration
	}{
		{AutomaticRemediation, clearAttack(), Allow, "3-00000A", 5 * time.Minute},
		{AutomaticRemediation, quiet(), Deny, "", 4 * time.Hour},
		{HumanReview, clearAttack(), Review, "3-00000A", 24 * time.Hour},
		{HumanReview, quiet(), Deny, "3-00000A", 24 * time.Hour},
		{Forensic, clearAttack(), Deny, "", 0},
	} {
		v := mustShip(t, c.policy).Evaluate(c.in)
		if v.Decision != c.want || v.Target != c.target || v.ExpiresAt.Sub(c.in.IssuedAt) != c.validFor {
			t.Errorf("%s on %s: %s on %q until %v, failing %v", c.policy, c.in.Attribution.Outcome, v.Decision, v.Target, v.ExpiresAt, failed(v))
		}
	}
}

func TestAutomaticRemediationRefuses(t *testing.T) {
	type spoil func(a *engine.Attribution, c *certs.Set)
	warn := func(w engine.Warning) spoil {
		return func(a *engine.Attribution, _ *certs.Set) { a.Warnings = append(a.Warnings, w) }
	}
	p := mustShip(t, AutomaticRemediation)
	covered := map[string]bool{"path-found": true}
	for _, c := range []struct {
		rule  string
		spoil spoil
	}{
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
	} {
		in := clearAttack()
		c.spoil(in.Attribution, in.Certificates)
		if v := p.Evaluate(in); v.Decision != Review || !slices.Equal(failed(v), []string{c.rule}) {
			t.Errorf("%s: %s, failing %v", c.rule, v.Decision, failed(v))
		}
		covered[c.rule] = true
	}
	for _, r := range p.rules {
		if !covered[r.name] {
			t.Errorf("no case makes the rule %s fail", r.name)
		}
	}
}

func TestRulesToTurnOn(t *testing.T) {
	p := mustParse(t, strings.ReplaceAll(mustShip(t, AutomaticRemediation).Text(), "enabled: false", "enabled: true"))
	in := clearAttack()
	expect := func(want ...string) {
		t.Helper()
		if got := failed(p.Evaluate(in)); !slices.Equal(got, want) {
			t.Errorf("failing %v, want %v", got, want)
		}
	}
	expect("counters-cross-checked")
	in.Certificates.Breakdown.SecondReadings = []certs.SecondReading{{Resource: "cpu"}}
	expect("counters-cross-checked")
	in.Certificates.Breakdown.SecondReadings[0].WithinProved = true
	expect()
	in.IssuedAt = start.Add(10*time.Minute + 30*time.Second)
	expect()
	in.IssuedAt = in.IssuedAt.Add(time.Second)
	expect("telemetry-recent")
	in.IssuedAt = start.Add(-time.Hour)
	expect("telemetry-recent")
}

func TestHaltOnlyTightens(t *testing.T) {
	p := mustShip(t, AutomaticRemediation)
	for want, in := range map[Decision]Input{Review: clearAttack(), Deny: quiet()} {
		in.Halted = true
		if v := p.Evaluate(in); v.Decision != want || !v.Halted {
			t.Errorf("got %s, halted %v; want %s", v.Decision, v.Halted, want)
		}
	}
}

func TestSlicesThatNeedAPerson(t *testing.T) {
	for patterns, want := range map[string][]string{
		`["2", "2-*"]`: {"2-000001"},
		`[3-00000a]`:   {"3-00000A"},
		`["*"]`:        {"3-00000A", "1-000001", "2-000001"},
		`[4, 1]`:       {},
	} {
		v := mustParse(t, minimal+"always_review: "+patterns).Evaluate(clearAttack())
		if !slices.Equal(v.AlwaysReview, want) || (v.Decision == Allow) != (len(want) == 0) {
			t.Errorf("%s: %s for %v, want %v", patterns, v.Decision, v.AlwaysReview, want)
		}
	}
}

func TestTargetMustBeASlice(t *testing.T) {
	for _, target := range []string{`'"elsewhere"'`, `'""'`, "path.slices[9]"} {
		if v := mustParse(t, edit(t, minimal, "path.slices[0]", target)).Evaluate(clearAttack()); v.Decision != Deny || v.Target != "" {
			t.Errorf("%s: %s on %q", target, v.Decision, v.Target)
		}
	}
}

func TestExpressions(t *testing.T) {
	ten := "[0,1,2,3,4,5,6,7,8,9]"
	costly := strings.Repeat(ten+".all(x, ", 9) + "true" + strings.Repeat(")", 9)
	for expression, want := range map[string]Result{
		`path.hops[0].via == "cpu" && path.hops[1].via == ""`:        Pass,
		`has(path.hops[0].via) && !has(path.hops[1].via)`:            Pass,
		`path.hops.all(h, h.p < 1 && h.to in path.slices)`:           Pass,
		`path.hops.map(h, h.from).join(">") == "3-00000A>1-000001"`:  Pass,
		`path.hops.filter(h, h.lag_ms > 150)[0] == path.hops[0]`:     Pass,
		`links[0] == links[1]`:                                       Fail,
		`path.hops[1].time - path.hops[0].time == duration("100ms")`: Pass,
		`target.lowerAscii() == "3-00000a" && size(warnings) == 0`:   Pass,
		`has(certificates.breakdown.witness)`:                        Fail,
		`certificates.breakdown.witness < 1.0`:                       Errored,
		`certificates.privacy.release.epsilon < 1.0`:                 Errored,
		`!(path.hops[7].p > 0.5)`:                                    Errored,
		`1 / size(warnings) > 0`:                                     Errored,
		`dyn(method).Model == null`:                                  Errored,
		costly:                                                       Errored,
		costly + " || true":                                          Errored,
	} {
		v := withRule(t, expression).Evaluate(clearAttack())
		if v.Rules[0].Result != want || (v.Decision == Allow) != (want == Pass) {
			t.Errorf("%s: %s and %s, want %s", expression, v.Rules[0].Result, v.Decision, want)
		}
	}
}

func TestVerdictSurvivesJSON(t *testing.T) {
	for _, name := range ShippedNames() {
		want := mustShip(t, name).Evaluate(quiet())
		data, err := json.Marshal(want)
		if err != nil || strings.Contains(string(data), "null") {
			t.Fatalf("%s: %v in %s", name, err, data)
		}
		var got Verdict
		if err := json.Unmarshal(data, &got); err != nil {
			t.Fatal(err)
		}
		if diff := cmp.Diff(want, got); diff != "" {
			t.Error(diff)
		}
	}
}

func BenchmarkEvaluate(b *testing.B) {
	p, in := mustShip(b, AutomaticRemediation), clearAttack()
	for b.Loop() {
		p.Evaluate(in)
	}
}

func BenchmarkParse(b *testing.B) {
	text := mustShip(b, AutomaticRemediation).Text()
	for b.Loop() {
		mustParse(b, text)
	}
}
