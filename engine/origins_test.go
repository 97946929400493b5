package engine

import (
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

// fault returns a window in which s3 starts to use the CPU at sample 90, and the
// latency of s1 jumps far more, a sample later. s0 had a fault earlier, and the
// memory of s2 has been high for a while.
func fault(seed uint64) *Window {
	w, rng := chain(seed, 6, 96, 0), rand.New(rand.NewPCG(seed, 3))
	w.IncidentStart, w.Resources[0].UsageMetric, w.Resources[1].UsageMetric = w.TimeAt(90), "cpu", "memory"
	for i := range w.Slices {
		w.Slices[i].Metrics = map[string]Series{}
		for _, name := range []string{"cpu", "memory", "latency_ms"} {
			w.Slices[i].Metrics[name] = make(Series, 96)
			fill(w.Slices[i].Metrics[name], func(int) float64 { return 20 * math.Exp(0.1*rng.NormFloat64()) })
		}
	}
	shift(w.Slices[3].Metrics["cpu"], 90, 60)
	shift(w.Slices[1].Metrics["latency_ms"], 91, 2000)
	shift(w.Slices[0].Metrics["cpu"][:66], 60, 80)
	shift(w.Slices[2].Metrics["memory"], 82, 15)
	return w
}

func TestTheCauseOutranksTheSymptom(t *testing.T) {
	for name, change := range map[string]func(w *Window){
		"as given":             func(*Window) {},
		"no incident_start":    func(w *Window) { w.IncidentStart = time.Time{} },
		"a start out of range": func(w *Window) { w.IncidentStart = w.Start.AddDate(900, 0, 0) },
		"no resources": func(w *Window) {
			w.Resources = nil
			for i := range w.Slices {
				w.Slices[i].Allocation = nil
			}
		},
		"other metrics": func(w *Window) {
			delete(w.Slices[3].Metrics, "memory")
			w.Slices[1].Metrics = map[string]Series{"rtt": w.Slices[1].Metrics["latency_ms"], "up": make(Series, 96)}
		},
		"gaps": func(w *Window) { gaps(w.Slices[3].Metrics["cpu"], func(t int) bool { return t%3 == 1 }) },
	} {
		for seed := range uint64(10) {
			w := fault(seed)
			change(w)
			if o := attribute(t, w, Options{}).Origins; o[0].Slice != "s3" || !strings.Contains(o[0].Reasons[0], `"cpu" rose`) {
				t.Errorf("%s, seed %d: %+v", name, seed, o[:2])
			}
		}
	}
}

func TestThePathsStartRanksFirst(t *testing.T) {
	for seed := range uint64(20) {
		if a := attribute(t, chain(seed, 12, 300, 3), Options{}); a.Origins[0].Slice != a.Path.Slices[0] || len(a.Origins) > maxOrigins {
			t.Errorf("seed %d: path %v, origins %+v", seed, a.Path.Slices, a.Origins[:2])
		}
	}
}

func TestRealFaultsRankTheFaultyPodFirst(t *testing.T) {
	if os.Getenv("SLICECERT_DATA") == "" {
		t.Skip("set SLICECERT_DATA to the folder of real recordings")
	}
	read := func(name string) []byte {
		data, err := os.ReadFile(filepath.Join(os.Getenv("SLICECERT_DATA"), "incidents", name))
		if err != nil {
			t.Fatal(err)
		}
		return data
	}
	var told, untold int
	for line := range strings.Lines(string(read("truth.txt"))) {
		file, pod, _ := strings.Cut(strings.TrimSpace(line), "\t")
		w, err := ParseWindow(read(file))
		if err != nil {
			t.Fatal(err)
		}
		for _, first := range []*int{&told, &untold} {
			if attribute(t, w, Options{}).Origins[0].Slice == pod {
				*first++
			}
			w.IncidentStart = time.Time{}
		}
	}
	// BARO, told the start, gets 9.
	if t.Logf("first in %d of 20, and %d without the start", told, untold); told < 14 || untold <= 9 {
		t.Fail()
	}
}
