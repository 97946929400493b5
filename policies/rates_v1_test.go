package policies

import (
	"flag"
	"math"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/slicecert/slicecert/engine"
	"github.com/slicecert/slicecert/engine/simulate"
)

var windows = flag.Uint64("windows", 25, "windows of each scenario, with and without its attack, in TestAllowRatesOfV1")

// A rate counts what automatic-remediation-v1 made of some simulated windows.
type rate struct {
	windows, allowed int
	// misdirected counts the allows whose target did not start the attack.
	misdirected int
	unmet       map[string]int
}

func (r *rate) share() float64 { return float64(r.allowed) / float64(r.windows) }

// judgeV1 also demands that automatic-remediation allows nothing on a report of da-gc/1.
func judgeV1(t *testing.T, w *engine.Window) Verdict {
	in := find(t, w, engine.MethodVersion)
	if v := mustShip(t, AutomaticRemediation).Evaluate(in); v.Decision == Allow || (v.Decision == Review) != (in.Attribution.Outcome == engine.Attributed) {
		t.Errorf("a report of da-gc/1 with the outcome %s got %s", in.Attribution.Outcome, v.Decision)
	}
	return mustShip(t, AutomaticRemediationV1).Evaluate(in)
}

func measure(t *testing.T, config simulate.Config, firstSeed uint64, total *rate) rate {
	r := rate{unmet: map[string]int{}}
	for seed := range *windows {
		s, err := simulate.Run(config, firstSeed+seed)
		if err != nil {
			t.Fatal(err)
		}
		v := judgeV1(t, s.Window)
		r.windows++
		if v.Decision == Allow {
			if r.allowed++; len(s.Path) == 0 || s.Path[0] != v.Target {
				r.misdirected++
			}
		}
		for _, rule := range failed(v) {
			r.unmet[rule]++
		}
	}
	total.windows, total.allowed, total.misdirected = total.windows+r.windows, total.allowed+r.allowed, total.misdirected+r.misdirected
	return r
}

func TestAllowRatesOfV1(t *testing.T) {
	var attacks, quiet rate
	for i, name := range append(simulate.Families(), "industrial") {
		config, err := simulate.Named(name)
		if err != nil {
			t.Fatal(err)
		}
		seed := uint64(i+1) * 1_000_000
		attacked := measure(t, config, seed, &attacks)
		config.Attack = simulate.NoAttack
		t.Logf("%-10s attacks %+v; quiet windows allowed: %d", name, attacked, measure(t, config, seed+500_000, &quiet).allowed)
	}
	t.Logf("allowed %d of %d attacks, %d of them on another slice than the origin, and %d of %d quiet windows",
		attacks.allowed, attacks.windows, attacks.misdirected, quiet.allowed, quiet.windows)
	if attacks.share() < 0.70 || quiet.share() > 0.02 {
		t.Errorf("allowed %.3f of attacks and %.3f of quiet windows; want at least 0.70 and at most 0.02", attacks.share(), quiet.share())
	}
}

func TestAllowRatesOfV1OnRealNoise(t *testing.T) {
	data := os.Getenv("SLICECERT_DATA")
	if data == "" {
		t.Skip("SLICECERT_DATA does not name the folder of recorded telemetry")
	}
	for _, kind := range []string{"quiet", "planted"} {
		files, _ := filepath.Glob(filepath.Join(data, "noise", kind+"-*.json"))
		r := rate{windows: len(files)}
		for _, file := range files {
			text, err := os.ReadFile(file)
			if err != nil {
				t.Fatal(err)
			}
			w, err := engine.ParseWindow(text)
			if err != nil {
				t.Fatal(err)
			}
			if judgeV1(t, w).Decision == Allow {
				r.allowed++
			}
		}
		t.Logf("allowed %d of %d %s windows", r.allowed, r.windows, kind)
		if r.windows == 0 || kind == "quiet" && r.share() > 0.02 {
			t.Errorf("%s: allowed %d of %d", kind, r.allowed, r.windows)
		}
	}
}

func TestV1RefusesSpoiledTelemetry(t *testing.T) {
	twin := func(w *engine.Window, of engine.Series) {
		w.Slices = append(w.Slices, engine.Slice{ID: "twin", Metrics: map[string]engine.Series{w.Signal: of}})
	}
	missing := func(s engine.Series) {
		for i := range s[10:] {
			s[i] = math.NaN()
		}
	}
	for name, c := range map[string]struct {
		rule  string
		spoil func(w *engine.Window, source engine.Series)
	}{
		"nothing":          {"", func(*engine.Window, engine.Series) {}},
		"a dead counter":   {"resources-measured", func(w *engine.Window, _ engine.Series) { missing(w.Resources[0].Utilisation) }},
		"a silent source":  {"all-slices-tested", func(_ *engine.Window, source engine.Series) { missing(source) }},
		"a duplicate feed": {"all-slices-tested", func(w *engine.Window, source engine.Series) { twin(w, source) }},
		"a delayed feed": {"timing-genuine", func(w *engine.Window, source engine.Series) {
			twin(w, slices.Concat(source[2:], source[:2]))
		}},
		"slow scrapes": {"timing-genuine", func(_ *engine.Window, source engine.Series) {
			for i := range source {
				source[i] = source[i-i%2]
			}
		}},
	} {
		s, err := simulate.Run(simulate.Config{Hops: 2, Coupling: 2}, 1)
		if err != nil {
			t.Fatal(err)
		}
		w := s.Window
		source := slices.IndexFunc(w.Slices, func(slice engine.Slice) bool { return slice.ID == s.Path[0] })
		c.spoil(w, w.Slices[source].Metrics[w.Signal])
		if v := judgeV1(t, w); (v.Decision == Allow) != (c.rule == "") || c.rule != "" && !slices.Contains(failed(v), c.rule) {
			t.Errorf("%s: %s, failing %v", name, v.Decision, failed(v))
		}
	}
}
