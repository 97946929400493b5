package policies

import (
	"cmp"
	"encoding/json"
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/slicecert/slicecert/certs"
	"github.com/slicecert/slicecert/engine"
	"github.com/slicecert/slicecert/engine/simulate"
	"github.com/slicecert/slicecert/engine/telemetry"
)

var seeds = flag.Uint64("seeds", 3, "windows of each scenario and size in the tests of Innocent")

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func readWindow(file string) *engine.Window {
	return must(telemetry.Read([]telemetry.File{{Name: filepath.Base(file), Data: must(os.ReadFile(file))}}, telemetry.Options{}))
}

func find(t *testing.T, w *engine.Window, method string) Input {
	found := must(certs.Find(t.Context(), w, engine.Options{Version: method}, certs.Options{}, false))
	return Input{Attribution: found.Attribution, Certificates: found.Certificates, IssuedAt: start}
}

// A tally counts automatic-remediation's allows against the guilty, and against others.
type tally struct {
	windows, right, wrong int
	// policy stands in for the shipped text, if it is set.
	policy *Policy
}

// judge fails the test on an allow against a slice that is not guilty.
func (n *tally) judge(t *testing.T, name string, w *engine.Window, guilty []string) Verdict {
	t.Helper()
	v := cmp.Or(n.policy, mustShip(t, AutomaticRemediation)).Evaluate(find(t, w, engine.DefaultMethod))
	n.windows++
	switch {
	case v.Decision != Allow:
	case slices.Contains(guilty, v.Target):
		n.right++
	default:
		n.wrong++
		t.Errorf("%s, window %d: allowed against %s; guilty are %v", name, n.windows, v.Target, guilty)
	}
	return v
}

func guiltyOf(path, culprits []string) []string {
	return slices.Concat(path[:min(len(path), 1)], culprits)
}

// simulated judges a scenario at 15 slices × 300 samples and at 4 × 1,000.
func simulated(t *testing.T, name string, prepare func(*engine.Window)) (n tally) {
	config := must(simulate.Named(name))
	for _, size := range [][2]int{{15, 300}, {4, 1000}} {
		config.Slices, config.Samples = size[0], size[1]
		for seed := range *seeds {
			s := must(simulate.Run(config, 7000+seed))
			prepare(s.Window)
			n.judge(t, name, s.Window, guiltyOf(s.Path, s.Culprits))
		}
	}
	t.Logf("%-16s %+v", name, n)
	return n
}

// Each window falsely declares perfect clocks, so that clocks-known is not what refuses it.
func TestInnocentInOddTelemetry(t *testing.T) {
	for _, name := range simulate.Oddities() {
		simulated(t, name, func(w *engine.Window) { w.ClockErrorMS = new(0.0) })
	}
}

func TestInnocentUnderLoad(t *testing.T) {
	var attacks tally
	for _, name := range simulate.Loads() {
		n := simulated(t, name, func(*engine.Window) {})
		if slices.Contains([]string{"miner", "pulse", "ramp", "flood"}, name) {
			attacks.windows, attacks.right = attacks.windows+n.windows, attacks.right+n.right
		}
	}
	if 5*attacks.right < 4*attacks.windows {
		t.Errorf("allowed %d of %d attacks by one slice, want 80%%", attacks.right, attacks.windows)
	}
}

func TestInnocentInAwkwardFiles(t *testing.T) {
	var n tally
	for _, file := range must(filepath.Glob("testdata/awkward/*.csv")) {
		var guilty []string
		if strings.Contains(file, "clock-skew") || strings.Contains(file, "signal-picks") {
			guilty = []string{"embb"}
		}
		n.judge(t, file, readWindow(file), guilty)
	}
	if n.windows != 11 {
		t.Errorf("found %d files, want 11", n.windows)
	}
}

// shift moves all of a slice's series later by some samples, or earlier, as a wrong clock does.
func shift(s engine.Slice, by int) {
	for name, series := range s.Metrics {
		moved := slices.Repeat(engine.Series{math.NaN()}, len(series))
		copy(moved[max(by, 0):], series[max(-by, 0):])
		s.Metrics[name] = moved
	}
}

func TestInnocentInRecordings(t *testing.T) {
	if os.Getenv("SLICECERT_DATA") == "" {
		t.Skip("SLICECERT_DATA does not name the folder of recorded telemetry")
	}
	dir := filepath.Join(os.Getenv("SLICECERT_DATA"), "lab")
	var attacks, others, unallocated, skewed tally
	for line := range strings.Lines(string(must(os.ReadFile(filepath.Join(dir, "truth.jsonl"))))) {
		var truth struct {
			File, Via      string
			Path, Culprits []string
		}
		must(0, json.Unmarshal([]byte(line), &truth))
		file, guilty, asGiven := filepath.Join(dir, truth.File), guiltyOf(truth.Path, truth.Culprits), &others
		if len(truth.Path) == 1 {
			asGiven = &attacks
		}
		if v := asGiven.judge(t, truth.File, readWindow(file), guilty); len(guilty) > 0 && v.Decision != Allow {
			t.Logf("%s: %s, failing %v", truth.File, v.Decision, failed(v))
		}
		w := readWindow(file)
		for i := range w.Slices {
			w.Slices[i].Allocation = nil
		}
		unallocated.judge(t, truth.File+" without allocations", w, guilty)

		// The clock is early for the second slice of a chain, which then seems to lead.
		w = readWindow(file)
		innocent := slices.IndexFunc(w.Slices, func(s engine.Slice) bool {
			return !slices.Contains(guilty, s.ID) && (len(truth.Path) < 2 || s.ID == truth.Path[1])
		})
		shift(w.Slices[innocent], -2-skewed.windows%4)
		skewed.judge(t, truth.File+" with a clock off", w, guilty)
	}
	t.Logf("load attacks %+v; others %+v; without allocations %+v; with a clock off %+v", attacks, others, unallocated, skewed)
	if attacks.windows == 0 || 5*attacks.right < 4*attacks.windows {
		t.Errorf("allowed %d of %d load attacks, want 80%%", attacks.right, attacks.windows)
	}
}

// steppedChain has eight slices with steady traffic. From sample 200 on, probes go through the
// first three, three samples apart, and slow them. No slice comes near its allocation.
func steppedChain(seed uint64) *engine.Window {
	const samples, onset, lag = 400, 200, 3
	random := rand.New(rand.NewPCG(seed, 1))
	w := &engine.Window{
		Start: start, IntervalMS: 100, HarmMetric: "latency_ms", ClockErrorMS: new(100.0),
		Resources: []engine.Resource{{Name: "cpu", UsageMetric: "cores", Capacity: 40, Utilisation: make(engine.Series, samples)}},
	}
	probes := make([]float64, samples)
	for t := onset; t < samples; t++ {
		probes[t] = 1.5
	}
	for i := range 8 {
		use, latency := make(engine.Series, samples), make(engine.Series, samples)
		for t := range samples {
			use[t], latency[t] = 2+0.2*random.NormFloat64(), 10+random.NormFloat64()
			if i < 3 && probes[t] > 0 {
				probes[t] += 0.2 * random.NormFloat64()
				use[t], latency[t] = use[t]+probes[t], latency[t]+4
			}
			w.Resources[0].Utilisation[t] += use[t] / 40
		}
		probes = append(make([]float64, lag), probes...)
		w.Slices = append(w.Slices, engine.Slice{
			ID: fmt.Sprint("s", i), Metrics: map[string]engine.Series{"cores": use, "latency_ms": latency}, Allocation: map[string]engine.Series{"cpu": {0.12}},
		})
	}
	return w
}

func TestLaggedActIsAllowedOnlyWithItsClocks(t *testing.T) {
	n := tally{policy: withLaggedActs(t)}
	for seed := range uint64(10) {
		w := steppedChain(seed)
		if v := n.judge(t, "chain", w, []string{"s0"}); v.Decision != Allow {
			t.Logf("seed %d: %s, failing %v", seed, v.Decision, failed(v))
			continue
		}
		w.ClockErrorMS = nil
		in := find(t, w, engine.DefaultMethod)
		if v := n.policy.Evaluate(in); in.Attribution.Path.FirstMover == nil || !slices.Equal(failed(v), []string{"clocks-known"}) {
			t.Errorf("seed %d with unknown clocks: %s, failing %v", seed, v.Decision, failed(v))
		}
		// The first victim now seems to lead.
		shift(w.Slices[1], -6)
		n.judge(t, "chain with a clock off", w, []string{"s0"})
		w.ClockErrorMS = new(600.0)
		n.judge(t, "chain with a declared clock error", w, []string{"s0"})
	}
	if n.right == 0 {
		t.Error("no chain was allowed")
	}
}

// In these windows the second slice of a chain overuses more than the first, and no link joins them.
func TestInnocentThatServesProbes(t *testing.T) {
	for _, seed := range []uint64{1, 3, 4, 6, 5075, 5081, 5098, 5101, 5102, 5144, 5194} {
		s := must(simulate.Run(simulate.Config{Load: "chain", Slices: 6, Coupling: 2, Hops: 1}, seed))
		new(tally).judge(t, "strong chain", s.Window, s.Path[:1])
	}
}

func TestOveruseAmongTwoHundredSlices(t *testing.T) {
	s := must(simulate.Run(simulate.Config{Load: "miner", Slices: 200}, 1))
	if v := new(tally).judge(t, "miner", s.Window, s.Culprits); v.Decision != Allow {
		t.Errorf("%s, failing %v", v.Decision, failed(v))
	}
}
