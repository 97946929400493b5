package main

import (
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/slicecert/slicecert/engine"
	"github.com/slicecert/slicecert/engine/simulate"
)

// benchWindows writes windows with an attack of four hops, after any change, and returns their paths.
func benchWindows(b *testing.B, count, sliceCount int, change func(*engine.Window, *rand.Rand)) (paths []string) {
	dir := b.TempDir()
	for seed := range uint64(count) {
		s, err := simulate.Run(simulate.Config{Slices: sliceCount, Hops: 4}, seed+1)
		if err != nil {
			b.Fatal(err)
		}
		if change != nil {
			change(s.Window, rand.New(rand.NewPCG(seed, 1)))
		}
		data, _ := json.Marshal(s.Window) // Only an infinity fails.
		paths = append(paths, filepath.Join(dir, fmt.Sprint(seed, ".json")))
		if err := os.WriteFile(paths[seed], data, 0o600); err != nil {
			b.Fatal(err)
		}
	}
	return paths
}

func loseOneInAHundred(w *engine.Window, rng *rand.Rand) {
	for _, s := range w.Slices {
		for t := range w.Samples() {
			if rng.IntN(100) == 0 {
				s.Metrics[w.Signal][t] = math.NaN()
			}
		}
	}
}

func addMetrics(w *engine.Window, rng *rand.Rand) {
	for _, s := range w.Slices {
		for len(s.Metrics) < 47 {
			series := make(engine.Series, w.Samples())
			for t := range series {
				series[t] = math.Round(1e3*(50+5*rng.NormFloat64())) / 1e3
			}
			s.Metrics[fmt.Sprint("metric_", len(s.Metrics))] = series
		}
	}
}

// startPeer returns a function that gives the seconds which statsmodels takes over the window's
// pairs. It is not timed for starting, or for reading them.
func startPeer(b *testing.B, window string) func() (seconds float64) {
	const python = "/usr/bin/python3"
	if exec.Command(python, "-c", "import statsmodels").Run() != nil {
		b.Skip("python3-statsmodels is not installed")
	}
	cmd := exec.Command(python, "testdata/peer.py")
	in, _ := cmd.StdinPipe()
	out, _ := cmd.StdoutPipe()
	if err := cmd.Start(); err != nil {
		b.Fatal(err)
	}
	b.Cleanup(func() { _, _ = in.Close(), cmd.Wait() })
	data, err := os.ReadFile(window)
	if err != nil {
		b.Fatal(err)
	}
	fmt.Fprintf(in, "%s\n", data)
	return func() (seconds float64) {
		fmt.Fprintln(in)
		if _, err := fmt.Fscanln(out, &seconds); err != nil {
			b.Fatal(err)
		}
		return seconds
	}
}

// BenchmarkAttribute times the whole command, from its start, on many files of each shape. It
// takes turns with the peer, and reports the medians of the times for one window and of each turn's ratios.
func BenchmarkAttribute(b *testing.B) {
	binary := filepath.Join(b.TempDir(), "slicecert")
	if out, err := exec.Command("go", "build", "-o", binary, ".").CombinedOutput(); err != nil {
		b.Fatalf("%v: %s", err, out)
	}
	shapes := map[string][]string{
		"15": benchWindows(b, 300, 15, nil), "15×47": benchWindows(b, 100, 15, addMetrics),
		"200": benchWindows(b, 20, 200, nil), "200-gaps": benchWindows(b, 20, 200, loseOneInAHundred),
	}
	peer, times := startPeer(b, shapes["15"][0]), map[string][]float64{}
	for b.Loop() {
		times["peer"] = append(times["peer"], peer())
		for name, paths := range shapes {
			start := time.Now()
			if err := exec.Command(binary, append([]string{"attribute", "--json"}, paths...)...).Run(); err != nil {
				b.Fatal(err)
			}
			times[name] = append(times[name], time.Since(start).Seconds()/float64(len(paths)))
		}
	}
	median := func(x []float64) float64 { return slices.Sorted(slices.Values(x))[len(x)/2] }
	b.ReportMetric(0, "ns/op")
	for name := range times {
		b.ReportMetric(1e3*median(times[name]), "ms/"+name)
	}
	for _, pair := range [][2]string{{"peer", "15"}, {"peer", "200"}, {"200-gaps", "200"}, {"15×47", "15"}} {
		b.ReportMetric(median(floats.DivTo(make([]float64, len(times["peer"])), times[pair[0]], times[pair[1]])), pair[0]+"÷"+pair[1])
	}
}
