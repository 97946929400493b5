package gc1

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/slicecert/slicecert/engine/internal/granger"
	"github.com/slicecert/slicecert/engine/internal/ols"
	"github.com/slicecert/slicecert/engine/internal/study"
	"github.com/slicecert/slicecert/internal/parallel"
)

const (
	// falseAlarmRate is the chance allowed for any change point in a window
	// that has none.
	falseAlarmRate = 0.05
	// shortRows sets the alarm's factor, 1 + (shortRows/rows)². It was chosen by
	// simulation, to hold the rate for autocorrelations up to 0.9.
	shortRows = 35
	// shortestSide is the fewest rows between a change and the next, or an end.
	shortestSide = 10
	// A window gets at most one change point for so many rows, and maxChanges.
	rowsPerChange = 40
	maxChanges    = 24
)

// A Design is the restricted model of every slice, given some change points.
type Design struct {
	Shared *granger.Base
	Models []*granger.Model // by slice; nil where the slice is not tested
	// shifts[i][r] is the t statistic of a further step in slice i at row r.
	shifts [][]float64
	// alarm is the level that shifts stay under in a window with no change.
	alarm float64
	// sharedTails is the part of a step at each row that the shared base explains.
	sharedTails []float64
}

// FindChanges finds the change points one at a time, strongest first, and leaves
// the design that has a step column for each.
//
// The statistic is the CUSUM of the restricted model's residuals from a row to
// the end, over its standard error: the likelihood ratio for a shift in level
// at that row. The model holds the resources, so their swings do not count.
func (a *Search) FindChanges(ctx context.Context) (err error) {
	var indices []int
	for {
		if a.Design, err = a.newDesign(ctx, indices); err != nil {
			return err
		}
		slice, row, shift := a.Design.strongestShift(a.Tie)
		full := len(indices) >= min(a.Design.Shared.Rows()/rowsPerChange, maxChanges)
		if !a.Segment || shift <= a.Design.alarm || full {
			slices.SortFunc(a.Changes, func(x, y study.Change) int { return cmp.Compare(x.Index, y.Index) })
			return nil
		}
		row = a.place(slice, row, indices)
		at := a.Design.Shared.Start + row
		indices = append(indices, at)
		a.Changes = append(a.Changes, study.Change{Index: at, Slice: slice, Delay: a.Design.delay(slice, row)})
	}
}

func (a *Search) newDesign(ctx context.Context, changes []int) (*Design, error) {
	a.Memory.Reset()
	f := granger.NewFrame(0, a.Samples, a.Lags.Span(), changes)
	d := &Design{
		Shared: granger.NewBase(a.Memory, f, a.Given),
		Models: make([]*granger.Model, len(a.Slices)),
		shifts: make([][]float64, len(a.Slices)),
	}
	if d.Shared.Basis == nil {
		return d, nil
	}
	d.sharedTails = make([]float64, f.Rows())
	addSquaredTails(d.sharedTails, d.Shared.Basis.Vectors)
	err := parallel.For(ctx, len(a.Slices), func(i int) {
		if y := a.Slices[i].Scores; y != nil {
			d.Models[i] = d.Shared.Regress(a.Memory, y, granger.Lags(1, a.Lags.Own, y))
			d.shifts[i] = d.scan(a.Memory, d.Models[i], changes)
		}
	})
	// Bonferroni over every slice and row. Neighbouring rows are far from
	// independent, and that slack absorbs the bias of fitted autoregressions,
	// except in short windows, which need the further factor.
	dof := max(f.Rows()-d.Shared.Basis.Rank()-a.Lags.Own-1, 1)
	d.alarm = math.Sqrt(ols.CriticalF(falseAlarmRate/d.looks(), 1, float64(dof))) * (1 + math.Pow(shortRows/float64(f.Rows()), 2))
	return d, err
}

func (d *Design) looks() float64 {
	looks := 1
	for _, shifts := range d.shifts {
		looks += len(shifts)
	}
	return float64(looks)
}

// addSquaredTails adds (Σ_{t≥r} v_t)² to dst[r] for each vector: the part of a
// step at r that the vectors explain.
func addSquaredTails(dst []float64, vectors [][]float64) {
	for _, v := range vectors {
		var tail float64
		for r := len(dst) - 1; r >= 0; r-- {
			tail += v[r]
			dst[r] += tail * tail
		}
	}
}

// scan returns the shift statistic of each row, or 0 where no change may lie.
// The variance is the pooled one or that of the shorter side, whichever is
// larger, so that a spike or a volatile spell does not pass for a shift.
func (d *Design) scan(s *ols.Scratch, m *granger.Model, changes []int) []float64 {
	fit := m.Fit
	if fit == nil {
		return nil
	}
	shifts, own := s.Floats(m.Rows()), fit.Vectors
	clear(shifts)
	if m.Base == d.Shared {
		copy(shifts, d.sharedTails)
		own = own[m.Basis.Rank():]
	}
	addSquaredTails(shifts, own)
	total, dof := float64(fit.Rows()), float64(fit.Rows()-fit.Rank()-1)
	var sum, squares, after float64
	for r := len(shifts) - 1; r >= 0; r-- {
		if e := fit.Residuals[r]; fit.Vectors[0][r] != 0 {
			sum, squares, after = sum+e, squares+e*e, after+1
		}
		length, side, sideSquares := after-shifts[r], after, squares
		if 2*after > total {
			side, sideSquares = total-after, fit.RSS-squares
		}
		if shifts[r] = 0; side >= shortestSide && length > 1e-6 {
			gain := sum * sum / length
			variance := max((fit.RSS-gain)/dof, (sideSquares-sum*sum/side)/(side-1), 1e-12*fit.RSS)
			shifts[r] = math.Sqrt(gain / variance)
		}
	}
	for _, at := range changes {
		r := at - m.Start
		clear(shifts[max(r-granger.Blur-shortestSide, 0):min(r+m.Start+shortestSide, len(shifts))])
	}
	return shifts
}

func (d *Design) strongestShift(tie float64) (slice, row int, shift float64) {
	for i, shifts := range d.shifts {
		for r, s := range shifts {
			if s > shift*(1+tie) {
				slice, row, shift = i, r, s
			}
		}
	}
	return slice, row, shift
}

// place moves a change that one slice declared to the nearby row that best
// suits all the slices which show it. It reads the series as given, because
// ranks close the gap that a jump leaves. Own lags soak up a jump too, which
// flattens the shift statistic around it, so the residual at the row counts.
func (a *Search) place(slice, row int, changes []int) int {
	const notable = 3 // A statistic counts from here.
	d, s := a.Design, ols.NewScratch()
	defer s.Release()
	first := max(row-shortestSide, 0)
	sums := make([]float64, min(row+shortestSide+1, d.Shared.Rows())-first)
	for i, shifts := range d.shifts {
		if shifts == nil || shifts[row] < notable {
			continue
		}
		y := granger.AsGiven(a.Slices[i].Signal)
		s.Reset()
		m := d.Shared.Regress(s, y, granger.Lags(1, a.Lags.Own, y))
		if raw := d.scan(s, m, changes); raw != nil {
			for r := range sums {
				e, shift := m.Fit.Residuals[first+r], raw[first+r]
				sums[r] += shift*shift + max(e*e*float64(m.Fit.Rows())/m.Fit.RSS-notable*notable, 0)
			}
		}
	}
	for r, sum := range sums {
		if sum > sums[row-first]*(1+a.Tie) && d.shifts[slice][first+r] > 0 {
			row = first + r
		}
	}
	return row
}

// delay runs Page's CUSUM from the change, for the shift that was fitted, and
// counts the further samples until it passes ln(looks/rate). If it never does,
// the delay is the rest of the window.
func (d *Design) delay(slice, row int) int {
	m := d.Models[slice]
	step := granger.NewFrame(0, m.End, m.Start, []int{m.Start + row}).Steps
	t, ok := m.Fit.Test(nil, step)
	if !ok {
		return m.Rows() - row
	}
	coefficients := t.Coefficients()
	shift, variance := coefficients[len(coefficients)-1], t.RSSU()/float64(t.DOF)
	var cusum float64
	for r, e := range t.FullResiduals(nil)[row:] {
		if m.Fit.Vectors[0][row+r] != 0 {
			cusum = max(0, cusum+shift*(e+shift/2)/variance)
		}
		if cusum > math.Log(d.looks()/falseAlarmRate) {
			return r
		}
	}
	return m.Rows() - row
}
