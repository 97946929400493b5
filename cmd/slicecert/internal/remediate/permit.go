package remediate

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/slicecert/slicecert/audit/report"
	"github.com/slicecert/slicecert/audit/verify"
)

// A permit is a permission, and how long the last status vouches for it.
type permit struct {
	verify.Permission
	receipt *report.Receipt
	pins    verify.Requirement
	// good is on the monotonic clock, so that setting the time cannot extend it.
	good time.Time
}

// confirm fetches and verifies a status. With an error it gives the reason to end the
// action, which is empty if the service merely did not answer.
func (p *permit) confirm(ctx context.Context, c Config) (report.ActionCause, error) {
	asked := time.Now()
	permission, status, err := c.Client.PermissionAndStatus(ctx, p.receipt, p.pins)
	_, forged := errors.AsType[*verify.Failure](err)
	switch {
	case err == nil:
		p.Permission, p.good = *permission, asked.Add(min(c.Grace, permission.Until.Sub(asked), status.ExpiresAt.Sub(asked)))
		return "", nil
	case !forged && !errors.Is(err, verify.ErrNotAllowed):
		return "", err
	case status == nil:
		return report.OnNoStatus, err
	case slices.Contains([]report.State{report.StateReversed, report.StateOverridden, report.StateRejected}, status.State):
		return report.OnRefusal, err
	case status.State == report.StateExpired:
		return report.OnExpiry, err
	case status.Halted && status.State == report.StatePending:
		return report.OnHalt, err
	}
	return p.lapse(), err
}

// lapse says why a permit that is no longer good has ended.
func (p *permit) lapse() report.ActionCause {
	if time.Now().Before(p.Until) {
		return report.OnNoStatus
	}
	return report.OnExpiry
}

// hold returns when the action must end, with the reason and any error behind it. No call
// to the service outlasts the permit.
func (p *permit) hold(ctx context.Context, c Config) (cause report.ActionCause, err error) {
	for cause == "" {
		good, cancel := context.WithDeadline(ctx, p.good)
		switch sleep(good, c.confirmEvery()); {
		case ctx.Err() != nil:
			cause, err = report.OnShutdown, nil
		case good.Err() != nil:
			cause = p.lapse()
		default:
			cause, err = p.confirm(good, c)
		}
		cancel()
	}
	if cause != report.OnNoStatus {
		err = nil
	}
	return cause, err
}
