package engine

import (
	"math"
	"slices"
	"testing"

	"github.com/slicecert/slicecert/engine/internal/granger"
)

func TestFalseAlarmsStayUnderTheStatedRate(t *testing.T) {
	for _, c := range []struct{ slices, samples, windows int }{{2, 60, 300}, {15, 300, 200}, {100, 100, 60}, {3, 3000, 60}} {
		alarms := 0
		for seed := range uint64(c.windows) {
			if len(attribute(t, chain(seed, c.slices, c.samples, 0), Options{}).ChangePoints) > 0 {
				alarms++
			}
		}
		expected := 0.05 * float64(c.windows)
		if float64(alarms) > expected+math.Sqrt(expected) {
			t.Errorf("%+v: %d windows had a change", c, alarms)
		}
	}
}

func TestAChangeIsPlacedWhereItBegan(t *testing.T) {
	falseAlarms := 0
	for seed := range uint64(20) {
		w := chain(seed, 8, 300, 0)
		shift(series(w, 2), 100, 6)
		shift(series(w, 5), 210, -6)
		changes := attribute(t, w, Options{}).ChangePoints
		falseAlarms += len(changes) - 2
		for slice, at := range map[string]int{"s2": 100, "s5": 210} {
			if !slices.ContainsFunc(changes, func(c ChangePoint) bool {
				return c.Slice == slice && max(c.Index-at, at-c.Index) <= granger.Blur && c.Delay <= 10 && c.Time.Equal(w.TimeAt(c.Index))
			}) {
				t.Errorf("seed %d: no change in %s at %d: %+v", seed, slice, at, changes)
			}
		}
		if off := attribute(t, w, Options{Segments: SegmentsOff}); len(off.ChangePoints) > 0 {
			t.Errorf("seed %d: changes with segments off", seed)
		}
	}
	if falseAlarms > 2 {
		t.Errorf("%d false alarms in 20 windows", falseAlarms)
	}
}

func TestSpikesAndResourceSwingsAreNoChanges(t *testing.T) {
	alarms := 0
	for seed := range uint64(60) {
		w := chain(seed, 6, 300, 0)
		series(w, 1)[12], series(w, 3)[150], series(w, 5)[292] = 500, -500, 500
		shift(w.Resources[0].Utilisation, 120, -0.1)
		for i := 0; i < 6; i += 2 {
			// The swing passes through the slice's own dynamics.
			for t := 120; t < 300; t++ {
				series(w, i)[t] -= 1.5 * (1 - math.Pow(0.4, float64(t-119))) / 0.6
			}
		}
		alarms += len(attribute(t, w, Options{}).ChangePoints)
	}
	if alarms > 3 {
		t.Errorf("%d changes in 60 windows", alarms)
	}
}
