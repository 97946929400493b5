package certs

import (
	"encoding/json"
	"fmt"
	"math"
	"os/exec"
	"slices"
	"testing"
	"time"

	"github.com/slicecert/slicecert/engine"
	"github.com/slicecert/slicecert/engine/simulate"
)

// windowJSON returns a window with an attack of four hops, or the load that is asked for.
func windowJSON(b *testing.B, config simulate.Config) []byte {
	if config.Load == "" {
		config.Hops = 4
	}
	s, err := simulate.Run(config, 1)
	if err != nil {
		b.Fatal(err)
	}
	data, err := json.Marshal(s.Window)
	if err != nil {
		b.Fatal(err)
	}
	return data
}

// whole returns the mean seconds to read a window, attribute it and certify it.
func whole(b *testing.B, data []byte, times int) float64 {
	start := time.Now()
	for range times {
		w, err := engine.ParseWindow(data)
		if err != nil {
			b.Fatal(err)
		}
		if a, _ := certify(b, w, engine.Options{}); len(a.Path.Hops) < 3 && len(a.Culprits) == 0 {
			b.Fatal("the path was not found, so the certificates had too little to do")
		}
	}
	return time.Since(start).Seconds() / float64(times)
}

func middle(values []float64) float64 { return slices.Sorted(slices.Values(values))[len(values)/2] }

// BenchmarkAgainstPeer takes turns with statsmodels, which only tests the 210 pairs of 15
// slices and is not timed for starting or for reading them.
func BenchmarkAgainstPeer(b *testing.B) {
	const python = "/usr/bin/python3"
	if exec.Command(python, "-c", "import statsmodels").Run() != nil {
		b.Skip("python3-statsmodels is not installed")
	}
	small, large := windowJSON(b, simulate.Config{}), windowJSON(b, simulate.Config{Slices: 200})
	cmd := exec.CommandContext(b.Context(), python, "testdata/peer.py")
	in, _ := cmd.StdinPipe()
	out, _ := cmd.StdoutPipe()
	if err := cmd.Start(); err != nil {
		b.Fatal(err)
	}
	defer cmd.Wait()
	defer in.Close()
	fmt.Fprintf(in, "%s\n", small)
	var peer, ours15, ours200 []float64
	for b.Loop() {
		var seconds float64
		fmt.Fprintln(in)
		if _, err := fmt.Fscanln(out, &seconds); err != nil {
			b.Fatal(err)
		}
		peer, ours15, ours200 = append(peer, seconds), append(ours15, whole(b, small, 100)), append(ours200, whole(b, large, 5))
	}
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(1e3*middle(peer), "ms/peer")
	b.ReportMetric(1e3*middle(ours15), "ms/15-slices")
	b.ReportMetric(1e3*middle(ours200), "ms/200-slices")
	b.ReportMetric(middle(peer)/middle(ours15), "×peer/15-slices")
	b.ReportMetric(middle(peer)/middle(ours200), "×peer/200-slices")
}

// reportRatio takes turns between one run of data and some of base, and reports
// the time of data and its ratio to that of base.
func reportRatio(b *testing.B, data, base []byte, baseRuns int, unit string) {
	var bases, times []float64
	for b.Loop() {
		bases, times = append(bases, whole(b, base, baseRuns)), append(times, whole(b, data, 1))
	}
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(1e3*middle(times), "ms")
	b.ReportMetric(middle(times)/middle(bases), unit)
}

// BenchmarkGrowth gives the time of each size, and its ratio to that of 15 × 300.
func BenchmarkGrowth(b *testing.B) {
	usual := windowJSON(b, simulate.Config{})
	for _, size := range [][2]int{{15, 3000}, {50, 300}, {150, 300}, {500, 300}, {150, 3000}, {500, 10_000}} {
		b.Run(fmt.Sprintf("%dx%d", size[0], size[1]), func(b *testing.B) {
			data := windowJSON(b, simulate.Config{Slices: size[0], Samples: size[1]})
			reportRatio(b, data, usual, 20, "×usual")
		})
	}
}

// BenchmarkLoads gives the time of a miner's window, with use and harm on two resources, and its
// ratio to that of as many slices with one metric.
func BenchmarkLoads(b *testing.B) {
	for _, count := range []int{15, 100} {
		b.Run(fmt.Sprint(count), func(b *testing.B) {
			reportRatio(b, windowJSON(b, simulate.Config{Load: "miner", Slices: count}), windowJSON(b, simulate.Config{Slices: count}), 3, "×one-metric")
		})
	}
}

// BenchmarkGaps gives the cost of losing one sample in a hundred. A pair with gaps has
// rows of its own, and so shares no work with the others.
func BenchmarkGaps(b *testing.B) {
	for _, count := range []int{15, 200} {
		b.Run(fmt.Sprint(count), func(b *testing.B) {
			complete := windowJSON(b, simulate.Config{Slices: count, Coupling: 2})
			w, _ := engine.ParseWindow(complete)
			for i, s := range w.Slices {
				for t := i * 37 % 100; t < w.Samples(); t += 100 {
					s.Metrics[w.Signal][t] = math.NaN()
				}
			}
			gappy, _ := json.Marshal(w)
			reportRatio(b, gappy, complete, 3, "×complete")
		})
	}
}
