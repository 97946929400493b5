package policies

import (
	"slices"
	"strings"
	"testing"

	"github.com/slicecert/slicecert/certs"
	"github.com/slicecert/slicecert/engine"
	"github.com/slicecert/slicecert/internal/prose"
)

func explained(p *Policy, in Input) Explanation {
	v := p.Evaluate(in)
	return Explain(in, &v)
}

func points(e Explanation, topic Topic) string {
	i := slices.IndexFunc(e.Sections, func(s Section) bool { return s.Topic == topic })
	return strings.Join(e.Sections[i].Points, "\n")
}

func TestEveryReportAnswersEveryQuestion(t *testing.T) {
	empty := Input{Attribution: &engine.Attribution{Outcome: engine.InsufficientData}, Certificates: &certs.Set{}}
	for _, in := range []Input{clearAttack(), clearOveruse(), latencyAlone(), quiet(), empty} {
		blind := Explain(in, nil)
		for _, name := range ShippedNames() {
			e := explained(mustShip(t, name), in)
			if e.Finding != blind.Finding || e.Decision == "" || len(e.Sections) != 5 {
				t.Fatalf("%s: %+v", name, e)
			}
			for _, s := range e.Sections {
				if len(s.Points) == 0 {
					t.Errorf("%s on %s: nothing under %s", name, in.Attribution.Outcome, s.Topic)
				}
				if s.Topic != WouldChange && points(e, s.Topic) != points(blind, s.Topic) {
					t.Errorf("%s gives the verdict away", s.Topic)
				}
			}
			if !strings.Contains(points(e, Alternatives), certs.Caveat) {
				t.Error("the caveat is missing")
			}
		}
	}
}

func TestExplanationSays(t *testing.T) {
	automatic := withLaggedActs(t)
	for _, c := range []struct {
		policy *Policy
		change func(in *Input)
		topic  Topic
		want   string
	}{
		{automatic, func(*Input) {}, Sequence, "explain.\nAt about 09:00:12.2 UTC the influence of 3-00000A reached 1-000001 through the shared resource cpu, with a delay of 200 ms.\nAt about 09:00:12.3"},
		{automatic, func(*Input) {}, Confidence, "at most 1 of 500 windows, if the test's assumptions hold.\n"},
		{automatic, func(in *Input) { in.Certificates.FDR.PathError = 0 }, Confidence, "at most 1 of 10000 windows"},
		{automatic, func(in *Input) { in.Certificates.Segments.Status = certs.Fails }, Confidence, "do not rely on that figure"},
		{automatic, func(in *Input) { in.Attribution.Method.Profile = engine.Paper }, Confidence, "Not sure at all"},
		{automatic, func(in *Input) { *in = quiet() }, Confidence, "does not show that there was no attack"},
		{automatic, func(in *Input) { in.Attribution.Origins[0].Slice = "4" }, Alternatives, "puts 4 first, not 3-00000A"},
		{automatic, func(in *Input) { in.Attribution.Warnings = make([]engine.Warning, 500) }, Alternatives, "492 more warnings"},
		{automatic, func(in *Input) { in.Certificates.FDR.PathError = 0.03 }, WouldChange, "at most 1%. Here certificates.fdr.path_error is 0.03."},
		{automatic, func(in *Input) { in.Attribution.Method.Alpha = 0.2 }, WouldChange, "Here method.alpha is 0.2.\n"},
		{automatic, func(in *Input) { in.Attribution.Window.Resources = nil }, WouldChange, "Here size(window.resources) is 0."},
		{automatic, func(in *Input) { in.Halted = true }, WouldChange, "but for the following.\nAutomatic action had been halted"},
		{automatic, func(in *Input) { *in = quiet() }, WouldChange, `Here outcome is "no_path"`},
		{mustShip(t, HumanReview), func(*Input) {}, WouldChange, "never allows without a person"},
		{mustParse(t, minimal+"always_review: [2-*]"), func(*Input) {}, WouldChange, "needs a person when it comes to 2-000001"},
		{withRule(t, "certificates.breakdown.witness > 0.1"), func(*Input) {}, WouldChange, "The cause: this report has no witness"},
	} {
		in := clearAttack()
		c.change(&in)
		if got := points(explained(c.policy, in), c.topic); !strings.Contains(got, c.want) {
			t.Errorf("%s lacks %q:\n%s", c.topic, c.want, got)
		}
	}
}

func TestReviewSaysWhatIsMissing(t *testing.T) {
	p := mustShip(t, AutomaticRemediation)
	for _, c := range []struct {
		report func() Input
		change func(a *engine.Attribution, c *certs.Set)
		want   string
	}{
		{latencyAlone, func(*engine.Attribution, *certs.Set) {}, "The method da-gc/1 does not tell use from harm"},
		{latencyAlone, func(*engine.Attribution, *certs.Set) {}, "Nothing shows 3-00000A → 1-000001 or 1-000001 → 2-000001 without the utilisation counters"},
		{clearAttack, func(a *engine.Attribution, _ *certs.Set) { a.Path.FirstMover, a.Window.Roles.Use = nil, nil }, "lacks each slice's own use of a resource"},
		{clearAttack, func(a *engine.Attribution, _ *certs.Set) { a.Path.FirstMover = nil }, "No overuse by 3-00000A was shown"},
		{clearAttack, func(a *engine.Attribution, _ *certs.Set) { a.Path.FirstMover, a.Window.Roles.Harm = nil, "" }, "lacks a harm_metric"},
		{clearAttack, func(a *engine.Attribution, _ *certs.Set) { a.Path.FirstMover.Harmed = nil }, "declare its objective"},
		{clearAttack, func(a *engine.Attribution, _ *certs.Set) { a.Window.ClockErrorMS = nil }, "gives no clock_error_ms"},
		{clearAttack, func(a *engine.Attribution, _ *certs.Set) { a.Window.ClockErrorMS = new(150.0) }, "differ by 150 ms, and the hop from 1-000001 to 2-000001 took only 100 ms"},
		{clearAttack, func(a *engine.Attribution, _ *certs.Set) {
			a.Links = append(a.Links, engine.Link{From: "4", To: "3-00000A", Kind: engine.SpreadLink})
		}, "The use of 3-00000A follows that of 4"},
		{clearAttack, func(a *engine.Attribution, _ *certs.Set) { a.Links = append(a.Links, engine.Link{From: "4", To: "5"}) }, "The firm link 4 → 5 does not lead away"},
		{clearOveruse, func(a *engine.Attribution, _ *certs.Set) {
			a.Culprits[0].Declared, a.Culprits[0].Allocation, a.Culprits[0].CapacityEstimated = false, nil, true
		}, "For cpu the window does not declare the capacity and the allocation of 3-00000A,"},
		{clearOveruse, func(a *engine.Attribution, _ *certs.Set) {
			a.Warnings = []engine.Warning{{Code: "gaps", Message: "Harmless."}, {Code: "empty_query", Message: "The query has no series."}}
		}, "left out. The query has no series.\n"},
	} {
		in := c.report()
		c.change(in.Attribution, in.Certificates)
		if got := points(explained(p, in), WouldChange); !strings.Contains(got, c.want) {
			t.Errorf("no %q in:\n%s", c.want, got)
		}
	}
	for name := range lacks {
		if !slices.ContainsFunc(p.rules, func(r rule) bool { return r.name == name }) {
			t.Errorf("there are words for %s, but no such rule", name)
		}
	}
	namesake := mustParse(t, edit(t, edit(t, minimal, "name: only", "name: clocks-known"), "path.exhaustive", "path.score > 9.0"))
	if got := points(explained(namesake, clearOveruse()), WouldChange); !strings.Contains(got, "Here path.score is 0.") {
		t.Errorf("another rule of the same name: %s", got)
	}
}

func TestLoadFindingOfARealFlood(t *testing.T) {
	a := must(engine.Attribute(t.Context(), readWindow("../testvectors/lab/flood-02.json"), engine.Options{}))
	const want = "slice-4 used 66% of the network against its share of 16%, from 16.6 s on. Latency in five other slices rose from 0.5 to 37 ms."
	if got := prose.LoadFinding(a); got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
}
