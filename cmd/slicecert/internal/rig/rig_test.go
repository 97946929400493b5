package rig

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/slicecert/slicecert/engine"
	"github.com/slicecert/slicecert/engine/telemetry"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func newPlan(t *testing.T, family string, seed uint64, samples, onset int) *Plan {
	t.Helper()
	p, err := NewPlan(family, seed, samples, onset)
	check(t, err)
	return p
}

// The truth is worked out again from what the processes are told to do.
func TestAPlanDoesWhatItsTruthSays(t *testing.T) {
	const samples, onset = 300, 120
	for _, family := range Families() {
		for seed := range uint64(50) {
			p := newPlan(t, family, seed, samples, onset)
			if diff := cmp.Diff(p.parts[0].requests, newPlan(t, family, seed, samples, onset).parts[0].requests); diff != "" {
				t.Fatalf("%s %d differs from itself: %s", family, seed, diff)
			}
			var greedy, probed []string
			total := 0.0
			for i, slice := range p.Network {
				part := p.parts[i]
				if total += slice.Allocation; slices.Max(part.mining) > slice.Allocation {
					greedy = append(greedy, slice.ID)
				}
				for next := i; slices.Max(part.probes) > 0 && next >= 0; next = p.parts[next].next {
					probed = append(probed, p.Network[next].ID)
				}
				if slices.Max(part.mining[:onset])+slices.Max(part.probes[:onset]) > 0 {
					t.Errorf("%s %d: %s acts before the onset", family, seed, slice.ID)
				}
				if len(p.Truth.Path) > 0 && p.Truth.Path[0] == slice.ID && part.mining[onset]+part.probes[onset] == 0 {
					t.Errorf("%s %d: %s does nothing at the onset", family, seed, slice.ID)
				}
			}
			path := append(probed, p.Truth.Culprits[:min(len(p.Truth.Culprits), 1)]...)
			if !slices.Equal(slices.Sorted(slices.Values(greedy)), slices.Sorted(slices.Values(p.Truth.Culprits))) || !slices.Equal(path, p.Truth.Path) || total > 1 {
				t.Errorf("%s %d: %v overuse, %v are probed and %v is allocated, but the truth is %+v", family, seed, greedy, probed, total, p.Truth)
			}
		}
	}
}

func TestAnySliceCanBeTheMiner(t *testing.T) {
	miners := map[string]bool{}
	for seed := range uint64(60) {
		miners[newPlan(t, "miner", seed, 30, 10).Truth.Path[0]] = true
	}
	if len(miners) != len(sliceNames) {
		t.Errorf("only %v mine", miners)
	}
}

func TestIdlest(t *testing.T) {
	before := idleTimes("cpu  9 9 9 900 9\ncpu0 1 1 1 100 0 0\ncpu1 1 1 1 200 0 0\ncpu12 1 1 1 300 10 0\nintr 5\n")
	after := idleTimes("cpu  9 9 9 999 9\ncpu0 1 1 1 195 0 0\ncpu1 1 1 1 230 0 0\ncpu12 1 1 1 340 30 0\nintr 6\n")
	for _, c := range []struct {
		allowed []int
		want    int
		fault   string
	}{
		{[]int{0, 1, 12}, 0, ""},
		{[]int{1, 12}, 12, ""},
		{[]int{1}, 0, "too busy: other programs use 70%"},
		{[]int{9}, 0, "none of the cores"},
	} {
		core, err := idlest(c.allowed, before, after, time.Second)
		if core != c.want || (err == nil) != (c.fault == "") || err != nil && !strings.Contains(err.Error(), c.fault) {
			t.Errorf("among %v: got %d, %v; want %d, %q", c.allowed, core, err, c.want, c.fault)
		}
	}
}

func madeUp(n Network, count int) (samples []Sample) {
	rng := rand.New(rand.NewPCG(1, 1))
	for k := range count {
		s := n.missing(time.Unix(1_800_000_000, 0).Add(time.Duration(k) * Interval))
		s.Utilisation = 0.02
		for i := range n {
			s.CPUPercent[i], s.LatencyMS[i] = 3+rng.Float64(), rng.Float64()
			s.Utilisation += s.CPUPercent[i] / 100
		}
		samples = append(samples, s)
	}
	return samples
}

// What the watch is sent must read back as the window that would be recorded.
func TestAnExportReadsBackAsTheWindow(t *testing.T) {
	n := newPlan(t, "quiet", 1, 40, 10).Network
	samples := madeUp(n, 40)
	samples[7], samples[20].LatencyMS[2] = n.missing(samples[7].Time), math.NaN()
	line, err := n.Export(samples)
	check(t, err)
	got, err := telemetry.Read([]telemetry.File{{Name: "export.json", Data: line}}, telemetry.Options{Mapping: n.Mapping()})
	check(t, err)
	if c := got.Conversion; len(c.Warnings)+len(c.InferredUsage) > 0 {
		t.Errorf("not all was declared: %+v", c)
	}
	want := n.Window(samples)
	check(t, want.Validate())
	got.Conversion = nil
	if diff := cmp.Diff(want, got, cmpopts.EquateNaNs(), cmpopts.EquateApprox(0, 1e-9), cmpopts.SortSlices(func(a, b engine.Slice) bool { return a.ID < b.ID })); diff != "" {
		t.Error(diff)
	}
}

func TestOtherProgramsSpoilARecording(t *testing.T) {
	for _, c := range []struct {
		family   string
		from, to int
		spoilt   bool
	}{{"quiet", 70, 75, false}, {"quiet", 70, 95, true}, {"outsider", 50, 100, false}, {"outsider", 10, 100, true}} {
		p := newPlan(t, c.family, 1, 100, 50)
		samples := madeUp(p.Network, 100)
		for k := c.from; k < c.to; k++ {
			samples[k].Utilisation += 0.5
		}
		if err := p.Undisturbed(samples); errors.Is(err, ErrBusy) != c.spoilt {
			t.Errorf("%+v: got %v", c, err)
		}
	}
}
