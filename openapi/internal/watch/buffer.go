package watch

import (
	"fmt"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/slicecert/slicecert/engine"
	"github.com/slicecert/slicecert/engine/telemetry"
)

const (
	// mostAhead is how far in the future a sample may be dated. One from a wrong
	// clock would otherwise slide the window past all the rest.
	mostAhead = time.Minute
	// keyBytes is the room for a series' name and labels, on average.
	keyBytes = 1 << 10
)

// A Buffer is a sliding window of pushed series, which ends at their newest sample.
// It is safe for concurrent use.
type Buffer struct {
	config Config

	mu             sync.Mutex
	series         map[string]*telemetry.Series
	samples, keys  int
	newest, oldest int64
	// swept is newest as of the last sweep, and overflowed the time of the latest
	// sample for which there was no room.
	swept, overflowed int64
}

// Rejected counts the samples that a buffer did not take, by cause.
type Rejected struct{ Future, Old, NoRoom int }

// Total is their number.
func (r Rejected) Total() int { return r.Future + r.Old + r.NoRoom }

func (r Rejected) String() string {
	return fmt.Sprintf("%d samples are dated in the future, %d are older than the window, and %d are over watch.max_series or watch.max_samples", r.Future, r.Old, r.NoRoom)
}

// NewBuffer returns an empty buffer for a resolved configuration.
func NewBuffer(c Config) *Buffer { return &Buffer{config: c, series: map[string]*telemetry.Series{}} }

// horizon is the time before which nothing is kept. The slack past the window gives
// a counter the sample before the first row.
func (b *Buffer) horizon() int64 { return b.newest - int64(b.config.Window+b.slack()) }

func (b *Buffer) slack() time.Duration { return b.config.Window / 10 }

// Add copies the samples that fit.
func (b *Buffer) Add(series []telemetry.Series, now time.Time) (rejected Rejected) {
	b.mu.Lock()
	defer b.mu.Unlock()
	limit := now.Add(mostAhead).UnixNano()
	for _, s := range series {
		for _, t := range s.Times {
			if t <= limit {
				b.newest = max(b.newest, t)
			}
		}
	}
	if b.newest-b.swept >= int64(b.slack()) {
		b.sweep()
	}
	for _, s := range series {
		key := s.Key()
		kept := b.series[key]
		for i, t := range s.Times {
			switch {
			case t > limit:
				rejected.Future++
			case t < b.horizon():
				rejected.Old++
			case b.samples >= b.config.MaxSamples || kept == nil && !b.hasRoomFor(key):
				rejected.NoRoom++
				b.overflowed = max(b.overflowed, t)
			default:
				if kept == nil {
					kept = &telemetry.Series{Name: s.Name, Labels: s.Labels, Source: s.Source, Unit: s.Unit, Kind: s.Kind}
					b.series[key], b.keys = kept, b.keys+len(key)
				}
				if b.samples++; b.samples == 1 || t < b.oldest {
					b.oldest = t
				}
				kept.Times, kept.Values = append(kept.Times, t), append(kept.Values, s.Values[i])
			}
		}
	}
	return rejected
}

func (b *Buffer) hasRoomFor(key string) bool {
	return len(b.series) < b.config.MaxSeries && b.keys+len(key) <= b.config.MaxSeries*keyBytes
}

// sweep drops what is past the horizon. It makes new arrays, which gives back the
// memory of a burst and leaves alone those that Window is reading.
func (b *Buffer) sweep() {
	b.swept, b.samples, b.oldest = b.newest, 0, b.newest
	for key, s := range b.series {
		times, values := s.Times, s.Values
		s.Times, s.Values = nil, nil
		for i, t := range times {
			if t >= b.horizon() {
				s.Times, s.Values, b.oldest = append(s.Times, t), append(s.Values, values[i]), min(b.oldest, t)
			}
		}
		if b.samples += len(s.Times); s.Times == nil {
			delete(b.series, key)
			b.keys -= len(key)
		}
	}
}

// Size returns the number of samples held.
func (b *Buffer) Size() int {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.samples
}

// Span returns the time of the newest sample, and how far back the others go.
func (b *Buffer) Span() (end time.Time, length time.Duration) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return time.Unix(0, b.newest), time.Duration(b.newest - b.oldest)
}

// Window aligns what is held. It holds up Add only to list the series.
func (b *Buffer) Window() (*engine.Window, error) {
	b.mu.Lock()
	series := make([]telemetry.Series, 0, len(b.series))
	for _, key := range slices.Sorted(maps.Keys(b.series)) {
		series = append(series, *b.series[key])
	}
	overflowed := b.overflowed != 0 && b.overflowed >= b.horizon()
	b.mu.Unlock()

	w, err := telemetry.Align(series, []engine.Source{}, telemetry.Options{Mapping: b.config.Mapping, Last: b.config.Window})
	if err != nil {
		return nil, err
	}
	w.Conversion.Steps = slices.Insert(w.Conversion.Steps, 0, fmt.Sprintf("Kept the last %v of streamed OTLP metrics.", b.config.Window))
	if overflowed {
		w.Conversion.Warnings = append(w.Conversion.Warnings, engine.Warning{
			Code: "dropped_samples", Message: "The sliding window was full and refused samples, so whole slices may be missing.",
		})
	}
	return w, nil
}
