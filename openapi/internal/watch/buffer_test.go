package watch

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/slicecert/slicecert/engine"
	"github.com/slicecert/slicecert/engine/telemetry"
)

var epoch = time.Date(2026, 1, 5, 9, 0, 0, 0, time.UTC)

func sample(slice string, second int) telemetry.Series {
	return telemetry.Series{
		Name: "latency", Labels: map[string]string{"slice": slice},
		Times: []int64{epoch.Add(time.Duration(second) * time.Second).UnixNano()}, Values: []float64{float64(second * second % 101)},
	}
}

func TestTheBufferSlidesInBoundedMemory(t *testing.T) {
	b := NewBuffer(must(Config{Window: 100 * time.Second, MaxSeries: 200}.Resolved()))
	for second := range 5000 {
		// Pods come and go, and must not use up the room.
		if r := b.Add([]telemetry.Series{sample("a", second), sample("b", second), sample(fmt.Sprint("pod", second), second)}, time.Now()); r.Total() > 0 || b.Size() > 3*121 {
			t.Fatalf("at %d s it holds %d samples: %v", second, b.Size(), r)
		}
	}
	if r := b.Add([]telemetry.Series{sample("a", 4000), sample("a", 9000)}, epoch.Add(5000*time.Second)); r != (Rejected{Future: 1, Old: 1}) {
		t.Errorf("got %+v", r)
	}
	if end, _ := b.Span(); !end.Equal(epoch.Add(4999 * time.Second)) {
		t.Errorf("a wrong clock moved the end to %v", end)
	}
}

func TestAFullBufferRefusesAndWarnsUntilItHasSlidOn(t *testing.T) {
	for _, c := range []Config{{MaxSeries: 2}, {MaxSamples: 300}} {
		c.Window = 100 * time.Second
		b, refused := NewBuffer(must(c.Resolved())), 0
		for second := range 500 {
			batch := []telemetry.Series{sample("a", second), sample("b", second)}
			if second < 150 {
				batch = append(batch, sample("c", second))
			}
			if refused += b.Add(batch, time.Now()).NoRoom; second != 149 && second != 499 {
				continue
			}
			warned := slices.ContainsFunc(must(b.Window()).Conversion.Warnings, func(w engine.Warning) bool { return w.Code == "dropped_samples" })
			if warned != (second == 149) || refused == 0 || b.Size() > 300 {
				t.Errorf("%+v at %d s: warned %v, refused %d, holds %d", c, second, warned, refused, b.Size())
			}
		}
	}
}
