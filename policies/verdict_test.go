package policies

import (
	"encoding/json"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/slicecert/slicecert/certs"
	"github.com/slicecert/slicecert/engine"
)

var start = time.Date(2026, 1, 5, 9, 0, 0, 0, time.UTC)

// latencyAlone is a report of da-gc/1 that passes every rule of automatic-remediation-v1.
func latencyAlone() Input {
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
			Options: engine.Options{Version: engine.MethodVersion, Profile: engine.Robust, Segments: engine.SegmentsAuto, Alpha: 0.05},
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

// clearAttack is a lagged act that passes every rule that is on by default, but for overuse-only.
func clearAttack() Input {
	in := latencyAlone()
	a := in.Attribution
	a.Method.Version, a.Window.ClockErrorMS = engine.DefaultMethod, new(99.0)
	a.Window.Roles = &engine.Roles{Harm: "latency_ms", Use: []engine.UseRole{{Resource: "cpu", Metric: "cores", Capacity: 4}}}
	a.Path.FirstMover = &engine.FirstMover{Slice: "3-00000A", Harmed: []engine.Victim{{Slice: "2-000001", Spreads: 3}}}
	in.Certificates.Breakdown.CounterFree = []certs.HopName{{From: "3-00000A", To: "1-000001"}, {From: "1-000001", To: "2-000001"}}
	return in
}

// clearOveruse is a load attack that does the same, with no clock error.
func clearOveruse() Input {
	in := clearAttack()
	a := in.Attribution
	link := engine.Link{From: "3-00000A", To: "1-000001", Via: "cpu", Kind: engine.LoadLink}
	a.Links, a.Path = []engine.Link{link}, engine.Path{Slices: []string{link.From, link.To}, Hops: []engine.Hop{{Link: link}}, Exhaustive: true}
	a.Culprits = []engine.Culprit{{
		Slice: link.From, Resource: "cpu", From: start.Add(time.Second), Allocation: new(0.2), Declared: true,
		Utilisation: 0.7, UsualUtilisation: 0.5, OtherLoad: 0.19, HarmLead: 2,
		Victims: []engine.Victim{{Slice: link.To, Spreads: 1.1}},
	}}
	a.Window.ClockErrorMS, in.Certificates.Breakdown.CounterFree = nil, nil
	return in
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
		{AutomaticRemediation, clearAttack(), Review, "3-00000A", 4 * time.Hour},
		{AutomaticRemediation, clearOveruse(), Allow, "3-00000A", 5 * time.Minute},
		{AutomaticRemediation, latencyAlone(), Review, "3-00000A", 4 * time.Hour},
		{AutomaticRemediationV1, latencyAlone(), Allow, "3-00000A", 5 * time.Minute},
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

func TestHaltOnlyTightens(t *testing.T) {
	p := mustShip(t, AutomaticRemediation)
	for want, in := range map[Decision]Input{Review: clearAttack(), Deny: quiet()} {
		in.Halted = true
		if v := p.Evaluate(in); v.Decision != want || !v.Halted {
			t.Errorf("got %s, halted %v; want %s", v.Decision, v.Halted, want)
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
