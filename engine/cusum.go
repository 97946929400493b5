package engine

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/slicecert/slicecert/engine/internal/ols"
	"github.com/slicecert/slicecert/engine/internal/parallel"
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

// A design is the restricted model of every slice, given some change points.
type design struct {
	shared *base
	models []*model // by slice; nil where the slice is not tested
	// shifts[i][r] is the t statistic of a further step in slice i at row r.
	shifts [][]float64
	// alarm is the level that shifts stay under in a window with no change.
	alarm float64
	// sharedTails is the part of a step at each row that the shared base explains.
	sharedTails []float64
}

// segment finds the change points one at a time, strongest first, and leaves
// the design that has a step column for each.
//
// The statistic is the CUSUM of the restricted model's residuals from a row to
// the end, over its standard error: the likelihood ratio for a shift in level
// at that row. The model holds the resources, so their swings do not count.
func (a *analysis) segment(ctx context.Context) (err error) {
	var indices []int
	for {
		if a.design, err = a.newDesign(ctx, indices); err != nil {
			return err
		}
		slice, row, shift := a.design.strongestShift()
		full := len(indices) >= min(a.design.shared.rows()/rowsPerChange, maxChanges)
		if a.options.Segments == SegmentsOff || shift <= a.design.alarm || full {
			slices.SortFunc(a.changes, func(x, y ChangePoint) int { return cmp.Compare(x.Index, y.Index) })
			return nil
		}
		row = a.place(slice, row, indices)
		at := a.design.shared.start + row
		indices = append(indices, at)
		a.changes = append(a.changes, ChangePoint{
			Index: at, Time: a.window.TimeAt(at), Slice: a.window.Slices[slice].ID, Delay: a.design.delay(slice, row),
		})
	}
}

func (a *analysis) newDesign(ctx context.Context, changes []int) (*design, error) {
	f := newFrame(0, a.window.Samples(), a.lags.span(), changes)
	d := &design{
		shared: newBase(nil, f, resourceTerms(a.resources, 0, a.lags.Resource)),
		models: make([]*model, len(a.signals)),
		shifts: make([][]float64, len(a.signals)),
	}
	if d.shared.basis == nil {
		return d, nil
	}
	d.sharedTails = make([]float64, f.rows())
	addSquaredTails(d.sharedTails, d.shared.basis.Vectors)
	err := parallel.For(ctx, len(a.signals), func(i int) {
		if y := a.signals[i].scores; y != nil {
			d.models[i] = d.shared.model(nil, y, []term{{y, 1, a.lags.Own}})
			d.shifts[i] = d.scan(d.models[i], changes)
		}
	})
	// Bonferroni over every slice and row. Neighbouring rows are far from
	// independent, and that slack absorbs the bias of fitted autoregressions,
	// except in short windows, which need the further factor.
	dof := max(f.rows()-d.shared.basis.Rank()-a.lags.Own-1, 1)
	d.alarm = math.Sqrt(ols.CriticalF(falseAlarmRate/d.looks(), 1, float64(dof))) * (1 + math.Pow(shortRows/float64(f.rows()), 2))
	return d, err
}

func (d *design) looks() float64 {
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
func (d *design) scan(m *model, changes []int) []float64 {
	fit := m.fit
	if fit == nil {
		return nil
	}
	shifts, own := make([]float64, m.rows()), fit.Vectors
	if m.base == d.shared {
		copy(shifts, d.sharedTails)
		own = own[m.basis.Rank():]
	}
	addSquaredTails(shifts, own)
	total, dof := float64(fit.Rows()), float64(fit.Rows()-fit.Rank()-1)
	var sum, squares, after float64
	for r, e := range slices.Backward(fit.Residuals) {
		if fit.Vectors[0][r] != 0 {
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
		r := at - m.start
		clear(shifts[max(r-blur-shortestSide, 0):min(r+m.start+shortestSide, len(shifts))])
	}
	return shifts
}

func (d *design) strongestShift() (slice, row int, shift float64) {
	for i, shifts := range d.shifts {
		for r, s := range shifts {
			if s > shift {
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
func (a *analysis) place(slice, row int, changes []int) int {
	const notable = 3 // A statistic counts from here.
	d := a.design
	first := max(row-shortestSide, 0)
	sums := make([]float64, min(row+shortestSide+1, d.shared.rows())-first)
	for i, shifts := range d.shifts {
		if shifts == nil || shifts[row] < notable {
			continue
		}
		y := asGiven(a.signals[i].raw)
		m := d.shared.model(nil, y, []term{{y, 1, a.lags.Own}})
		if raw := d.scan(m, changes); raw != nil {
			for r := range sums {
				e, shift := m.fit.Residuals[first+r], raw[first+r]
				sums[r] += shift*shift + max(e*e*float64(m.fit.Rows())/m.fit.RSS-notable*notable, 0)
			}
		}
	}
	for r, sum := range sums {
		if sum > sums[row-first] && d.shifts[slice][first+r] > 0 {
			row = first + r
		}
	}
	return row
}

// delay runs Page's CUSUM from the change, for the shift that was fitted, and
// counts the further samples until it passes ln(looks/rate). If it never does,
// the delay is the rest of the window.
func (d *design) delay(slice, row int) int {
	m := d.models[slice]
	step := newFrame(0, m.end, m.start, []int{m.start + row}).steps
	t, ok := m.fit.Test(nil, step)
	if !ok {
		return m.rows() - row
	}
	coefficients := t.Coefficients()
	shift, variance := coefficients[len(coefficients)-1], t.RSSU()/float64(t.DOF)
	var cusum float64
	for r, e := range t.FullResiduals(nil)[row:] {
		if m.fit.Vectors[0][row+r] != 0 {
			cusum = max(0, cusum+shift*(e+shift/2)/variance)
		}
		if cusum > math.Log(d.looks()/falseAlarmRate) {
			return r
		}
	}
	return m.rows() - row
}
