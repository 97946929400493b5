package remediate

import (
	"context"
	"slices"
	"sync"
	"time"

	"github.com/slicecert/slicecert/audit/report"
)

// lastAttempts is how often a stopping agent tries an undoing.
const lastAttempts = 3

// A run is one application of an action, from its record to its last report.
type run struct {
	agent *agent
	// mu guards the record's facts.
	mu sync.Mutex
	record
	changed chan struct{}
}

// carryOut applies the action, and undoes it when the permit ends.
func (r *run) carryOut(ctx context.Context, p *permit) {
	a := r.agent
	applying, cancel := context.WithTimeout(ctx, min(a.Timeout, time.Until(p.Until)))
	err := a.Actuator.Apply(applying, r.Order)
	cancel()
	if err != nil {
		cause := report.OnError
		if ctx.Err() != nil {
			cause = report.OnShutdown
		}
		a.backOff(r.Report, 5*time.Second)
		r.note(report.Failed, cause, err)
		r.undo(ctx, cause, nil)
		return
	}
	r.note(report.Done, "", nil)
	if !time.Now().Before(p.good) {
		// The action took longer than the status was good for, so ask once more.
		asking, cancel := context.WithTimeout(ctx, min(a.confirmEvery(), time.Until(p.Until)))
		cause, err := p.confirm(asking, a.Config)
		if cancel(); cause != "" {
			r.undo(ctx, cause, err)
			return
		}
	}
	cause, err := p.hold(ctx, a.Config)
	if cause == report.OnNoStatus {
		a.backOff(r.Report, time.Second)
	}
	r.undo(ctx, cause, err)
}

// recover ends a run that an earlier process left. What became of its action is unknown,
// as after a reboot, so it is undone. A permission that still stands then gets a new run.
func (r *run) recover(ctx context.Context) {
	if len(r.facts()) == 0 {
		r.note(report.Failed, report.OnRestart, nil)
	}
	if !r.ended() {
		r.undo(ctx, report.OnRestart, nil)
	}
}

// undo tries until it succeeds or, once ctx has ended, a few more times.
func (r *run) undo(ctx context.Context, cause report.ActionCause, why error) {
	for failures, left := 0, lastAttempts; left > 0; failures++ {
		if ctx.Err() != nil {
			left--
		}
		undoing, cancel := context.WithTimeout(context.WithoutCancel(ctx), r.agent.Timeout)
		err := r.agent.Actuator.Undo(undoing, r.Order)
		cancel()
		if err == nil {
			r.note(report.Undone, cause, why)
			return
		}
		r.note(report.UndoFailed, cause, err)
		time.Sleep(100 * time.Millisecond)
		sleep(ctx, doubled(100*time.Millisecond, failures, 30*time.Second))
	}
}

// note records what happened, for tell to report. A record that cannot be written stays
// behind the facts, which costs the next start one needless undoing.
func (r *run) note(deed report.Deed, cause report.ActionCause, why error) {
	f := fact{Claim: report.Claim{Run: r.Run, Deed: deed, At: time.Now(), Cause: cause}}
	if why != nil {
		f.Detail = why.Error()
	}
	var err error
	r.mu.Lock()
	if !has(r.Facts, deed) {
		r.Facts = append(r.Facts, f)
		err = r.agent.journal.save(r.record)
	}
	r.mu.Unlock()
	r.agent.emit(Event{Kind: Kind(deed), Order: r.Order, Cause: cause, Detail: f.Detail})
	if err != nil {
		r.trouble("the state cannot be written", err)
	}
	select {
	case r.changed <- struct{}{}:
	default:
	}
}

func (r *run) trouble(what string, err error) {
	r.agent.emit(Event{Kind: Trouble, Order: r.Order, Detail: what + ": " + err.Error()})
}

func (r *run) facts() []fact {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.Facts
}

func (r *run) ended() bool { return has(r.facts(), report.Undone) }

func has(facts []fact, deed report.Deed) bool {
	return slices.ContainsFunc(facts, func(f fact) bool { return f.Deed == deed })
}
