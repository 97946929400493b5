package engine

import (
	"context"
	"crypto/sha256"
	"encoding/binary"
	"math"
	"slices"

	"github.com/slicecert/slicecert/internal/parallel"
	"github.com/slicecert/slicecert/internal/workings"
)

// The methods here give certificates and calibration the workings behind an
// attribution. What they return shares memory with it, and must not be changed.

// Source returns the window that was analysed. It is nil for an attribution
// that was read from JSON, on which the other methods must not be called.
func (a *Attribution) Source() *Window {
	if a.analysis == nil {
		return nil
	}
	return a.analysis.window
}

// Model returns the model that was used.
func (a *Attribution) Model() *Model { return a.analysis.options.Model }

// Seed returns a digest of the series that were tested, from which to seed
// randomness that a replay must repeat. It is unsalted: do not publish it.
func (a *Attribution) Seed() [32]byte {
	h := sha256.New()
	var b []byte
	for _, s := range a.analysis.data.Slices {
		b = b[:0]
		for _, doubled := range s.Ranks.Doubled {
			b = binary.LittleEndian.AppendUint16(b, uint16(doubled))
		}
		h.Write(b)
	}
	return [32]byte(h.Sum(nil))
}

// Contention returns ρ between the link's slices under other parameters. It is
// NaN if the window has no such slices.
func (a *Attribution) Contention(l Link, theta Theta) float64 {
	w := a.analysis.window
	index := func(id string) int { return slices.IndexFunc(w.Slices, func(s Slice) bool { return s.ID == id }) }
	from, to := index(l.From), index(l.To)
	if from < 0 || to < 0 {
		return math.NaN()
	}
	return newContention(w, theta).rho(from, to)
}

// Decode returns the best path if each link had the given strength in place of
// Γ. Its hops have no lags, times or intervals.
func (a *Attribution) Decode(strength func(Link) float64) Path {
	path, _ := a.analysis.graph.outline(strength)
	return path
}

func init() {
	workings.CounterFree, workings.Margins, workings.OwnPast = counterFree, margins, ownPast
}

func counterFree(ctx context.Context, attribution any) ([]workings.Link, error) {
	a := attribution.(*Attribution)
	find := a.analysis.found.CounterFree
	if find == nil {
		return nil, nil
	}
	pairs, err := find(parallel.WithThreads(ctx, a.analysis.options.Threads))
	links := []workings.Link{}
	for _, p := range pairs {
		links = append(links, workings.Link{From: a.analysis.id(p.From), To: a.analysis.id(p.To), Kind: p.Kind})
	}
	return links, err
}

func margins(attribution any, culprit int) (use, utilisation float64) {
	o := attribution.(*Attribution).analysis.graph.loads()[culprit][0].tested.Overuse
	return o.UseMargin, o.ShareMargin
}

// An Autoregression is one slice's restricted model in the robust profile,
// which both profiles look for change points with.
type Autoregression struct {
	Slice string
	// Scores are the series' normal scores, and 0 where a sample is missing.
	Scores []float64
	// Coefficients are those of the slice's own lags, from lag 1.
	Coefficients []float64
	// Residuals[r] belongs to sample First+r, and is 0 in a row left out.
	First     int
	Residuals []float64
	// Shifts[r] is the CUSUM statistic for one more change at that sample, and
	// Alarm the level above which it declares one.
	Shifts []float64
	Alarm  float64
}

// Autoregressions returns the model of each slice that could be fitted.
func (a *Attribution) Autoregressions() []Autoregression {
	var out []Autoregression
	for _, m := range a.analysis.found.Fits {
		coefficients := m.Fit.Coefficients(m.Fit.Coords)
		out = append(out, Autoregression{
			Slice: a.analysis.id(m.Slice), Scores: m.Response.Values,
			Coefficients: coefficients[len(coefficients)-a.analysis.data.Lags.Own:],
			First:        m.Start, Residuals: m.Fit.Residuals, Shifts: m.Shifts, Alarm: m.Alarm,
		})
	}
	return out
}
