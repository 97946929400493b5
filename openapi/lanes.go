package openapi

import (
	"cmp"
	"context"
	"math"
	"runtime"
	"slices"

	"github.com/slicecert/slicecert/audit"
	"github.com/slicecert/slicecert/engine"
	"github.com/slicecert/slicecert/openapi/internal/admission"
)

const (
	// usualLags is the engine's default, and usualColumns the width of a regression
	// with it and three resources.
	usualLags, usualColumns = 5, 29
	// smallWork is that of 60 slices and 300 samples: ten milliseconds as a rule, and
	// two seconds if every pair of slices is linked.
	smallWork = 60 * 60 * 300 * usualColumns * usualColumns
	// gapWork is how many times as much a window with gaps may cost.
	gapWork = 4

	intakeRunning, intakeWaiting = 2, 256
	pullsRunning, pullsWaiting   = 2, 32
)

// lanes keep each kind of work from holding up the others.
type lanes struct {
	// small and large compute, by estimated work.
	small, large *admission.Lane
	// intake decodes what monitoring sends, and pulls fetches the service's own telemetry.
	intake, pulls *admission.Lane
	// smallBodies holds the first smallBytes of each body, and largeBodies the rest.
	smallBodies, largeBodies *admission.Pool
}

func newLanes(l Limits) lanes {
	return lanes{
		small: admission.NewLane(l.SmallRunning, l.SmallWaiting), large: admission.NewLane(l.LargeRunning, l.LargeWaiting),
		intake: admission.NewLane(intakeRunning, intakeWaiting), pulls: admission.NewLane(pullsRunning, pullsWaiting),
		smallBodies: admission.NewPool(l.UploadMiB << 20 / 4), largeBodies: admission.NewPool(l.UploadMiB << 20),
	}
}

// work estimates a window's cost as if every pair of slices had to be fitted in full:
// slices² × samples × columns². Narrow regressions count as usual ones, since the
// path and the certificates then take most of the time.
func work(w *engine.Window, o engine.Options) float64 {
	own, source := cmp.Or(o.OwnLags, usualLags), cmp.Or(o.SourceLags, usualLags)
	columns := max(1+own+source+len(w.Resources)*(max(own, source)+1), usualColumns)
	side := float64(len(w.Slices) * columns)
	estimate := side * side * float64(w.Samples())
	if hasGaps(w) {
		estimate *= gapWork
	}
	return estimate
}

func hasGaps(w *engine.Window) bool {
	for _, s := range w.Slices {
		for _, series := range s.Metrics {
			if slices.ContainsFunc(series, math.IsNaN) {
				return true
			}
		}
	}
	return slices.ContainsFunc(w.Resources, func(r engine.Resource) bool { return slices.ContainsFunc(r.Utilisation, math.IsNaN) })
}

// admit waits for a place in the lane that the request's work calls for.
func (l *lanes) admit(ctx context.Context, req *audit.Request, ticket *admission.Ticket) error {
	if req.Witness || ticket.In(l.large) || work(req.Window, req.Engine) > smallWork {
		return ticket.Enter(ctx, l.large)
	}
	err := ticket.Enter(ctx, l.small)
	if l.small.Admitted() >= int64(runtime.GOMAXPROCS(0)) {
		req.Engine.Threads = 1 // Every core has a window already.
	}
	return err
}

// alone reports whether a window that is being computed keeps no other request from a core.
// Large ones that wait do not count.
func (l *lanes) alone() bool {
	return l.small.Admitted()+l.intake.Admitted()+min(l.large.Admitted(), 1) <= 1
}

// admitLarge waits for a place for work of unknown size, such as a replay.
func (l *lanes) admitLarge(ctx context.Context) (leave func(), err error) {
	ticket := new(admission.Ticket)
	return ticket.Leave, ticket.Enter(ctx, l.large)
}

// allCoresButOne leaves a core free for small windows.
func allCoresButOne() int { return max(runtime.GOMAXPROCS(0)-1, 1) }
