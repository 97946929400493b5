package grid

import (
	"math"
	"math/rand/v2"
	"testing"
)

func TestStep(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	for name, c := range map[string]struct {
		at   func(i int) float64 // in milliseconds, or negative for no sample
		want int64
	}{
		"exact":             {func(i int) float64 { return 1234 * float64(i) }, 1234e6},
		"rounded to ms":     {func(i int) float64 { return math.Round(float64(i) * 100 / 3) }, 33_330_000},
		"a loop's drift":    {func(i int) float64 { return 100.3*float64(i) + r.Float64() }, 100_300_000},
		"a long outage":     {func(i int) float64 { return float64(100*i + i/150*1e7) }, 100e6},
		"over half is lost": {func(i int) float64 { return float64(100*i) - float64(min(1, r.IntN(5)/2))*1e9 }, 100e6},
	} {
		var times []int64
		for i := range 300 {
			if at := c.at(i); at >= 0 {
				times = append(times, int64(at*1e6))
			}
		}
		if got := Step(times); got != c.want {
			t.Errorf("%s: step %d, want %d", name, got, c.want)
		}
	}
}

// A series of few values often repeats, but on no beat.
func TestCoarseSeriesRarelyPassForRepeats(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	const trials = 5000
	alarms := 0
	for range trials {
		values, stay := make([]float64, 60+r.IntN(300)), r.Float64()
		for i := 1; i < len(values); i++ {
			if values[i] = values[i-1]; r.Float64() > stay {
				values[i] = float64(r.IntN(5))
			}
		}
		if Repeats(values) > 0 {
			alarms++
		}
	}
	if alarms > trials/100 {
		t.Errorf("%d of %d coarse series were taken for repeats", alarms, trials)
	}
}
