package remediate

import (
	"context"
	"errors"
	"net/http"
	"slices"
	"time"

	"github.com/slicecert/slicecert/audit/report"
	"github.com/slicecert/slicecert/engine"
	"github.com/slicecert/slicecert/openapi/client"
)

// After telemetryAttempts failures the agent stops offering a window of its own, and after
// outcomeAttempts it gives up on the outcome.
const telemetryAttempts, outcomeAttempts = 4, 10

// tell reports the run's facts in order and asks for its outcome, then removes the record.
// The service takes each only once, so a restart simply tells all again.
func (r *run) tell(ctx context.Context) {
	told, failures, judged := 0, 0, false
	for ctx.Err() == nil {
		facts := r.facts()
		ended := has(facts, report.Undone)
		var outcomeDue <-chan time.Time
		var err error
		owed := !judged && has(facts, report.Done)
		switch {
		case told < len(facts):
			if err = r.report(ctx, facts[told]); err == nil || refused(err) {
				told++
			}
		case owed && (ended || time.Since(facts[0].At) >= r.agent.Observe):
			err = r.judge(ctx, facts[0].At, failures < telemetryAttempts)
			judged = err == nil || failures >= telemetryAttempts && refused(err) || failures >= outcomeAttempts
			if refused(err) {
				// The service may still have a window of its own, so ask once without ours.
				failures = max(failures, telemetryAttempts-1)
			}
		case ended:
			if err := r.agent.journal.remove(r.Run); err != nil {
				r.trouble("the state cannot be written", err)
			}
			return
		default:
			if owed {
				outcomeDue = time.After(r.agent.Observe - time.Since(facts[0].At))
			}
			select {
			case <-r.changed:
			case <-outcomeDue:
			case <-ctx.Done():
			}
		}
		if err == nil {
			failures = 0
			continue
		}
		if r.trouble("a report to the service failed", err); !refused(err) {
			sleep(ctx, doubled(250*time.Millisecond, failures, 30*time.Second))
		}
		failures++
	}
}

// refused reports whether the service will never take this request.
func refused(err error) bool {
	problem, ok := errors.AsType[*client.Problem](err)
	return ok && slices.Contains([]int{http.StatusConflict, http.StatusRequestEntityTooLarge, http.StatusUnprocessableEntity}, problem.Status)
}

func (r *run) report(ctx context.Context, f fact) error {
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	_, receipt, err := r.agent.Client.ReportAction(ctx, r.Report, f.Claim, f.Detail)
	if err == nil {
		r.agent.emit(Event{Kind: Logged, Order: r.Order, Detail: string(f.Deed), Receipt: receipt})
	}
	return err
}

func (r *run) judge(ctx context.Context, since time.Time, offerWindow bool) (err error) {
	a := r.agent
	var window *engine.Window
	if a.Telemetry != nil && offerWindow {
		reading, cancel := context.WithTimeout(ctx, a.Timeout)
		defer cancel()
		if window, err = a.Telemetry(reading, r.Order, since); err != nil {
			return err
		}
	}
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	outcome, receipt, err := a.Client.JudgeOutcome(ctx, r.Report, r.Run, window)
	if err == nil {
		a.emit(Event{Kind: Judged, Order: r.Order, Detail: outcome.Summary, Outcome: outcome, Receipt: receipt})
	}
	return err
}
