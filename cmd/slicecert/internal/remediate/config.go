// Package remediate is the agent that carries out verdicts. It holds no signing key: it
// verifies each permission against a trust file, applies the action, undoes it when the
// permission ends, and reports all that to the service. docs/remediation.md is its manual.
package remediate

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"regexp"
	"time"

	"github.com/slicecert/slicecert/audit/report"
	"github.com/slicecert/slicecert/engine"
	"github.com/slicecert/slicecert/openapi/client"
)

// An Order is one application of a permitted action. All but Run comes from verified statements.
type Order struct {
	// Report is the report's ID, and Run names this application of its action.
	Report string `json:"report"`
	Run    string `json:"run,omitempty"`
	Action string `json:"action"`
	Slice  string `json:"slice"`
	// Resource is what the slice overused, if the report says.
	Resource string `json:"resource,omitempty"`
	// Until is when the permission expires.
	Until time.Time `json:"until,omitzero"`

	// lockFile is held by the run's commands, for as long as any of them lives.
	lockFile string
	// undoing is how the action was to be undone when it was applied.
	undoing *undoing
}

// An Actuator applies and undoes actions. Both methods must return when the context ends.
// Calls for different slices or actions may overlap.
//
// Undo follows every Apply, even one that failed or was cut off by a kill, and is repeated
// until it succeeds. So it must succeed when there is nothing to undo.
type Actuator interface {
	Apply(context.Context, Order) error
	Undo(context.Context, Order) error
}

// Config sets up an agent. The fields down to Actuator are required.
type Config struct {
	// Client holds the service's URL, a remediator's token and the trust file.
	Client *client.Client
	// PolicyDigests are the policies whose verdicts count.
	PolicyDigests []string
	// Slices and Actions are all that the agent may touch and do.
	Slices, Actions []string
	// StateDir holds what must survive a kill. One agent at a time can use it.
	StateDir string
	Actuator Actuator

	// MaxActive is the most actions in force at once; 1 by default.
	MaxActive int
	// Poll is the time between looks for permissions; a second by default. An action in
	// force is confirmed as often, but at most five times a second.
	Poll time.Duration
	// Grace is how long an action stays without a status; 15 s by default, and at most a minute.
	Grace time.Duration
	// Timeout bounds each Apply, Undo and Telemetry; 30 s by default.
	Timeout time.Duration
	// Observe is the time from an action to its outcome; a minute by default. An action
	// that ends sooner is judged then.
	Observe time.Duration
	// Telemetry returns a window that covers the time since the action was done. If it is
	// nil, the service uses its own.
	Telemetry func(ctx context.Context, o Order, since time.Time) (*engine.Window, error)
	// DryRun verifies permissions and emits events, and does nothing else: no action, no
	// state, and no report to the service.
	DryRun bool
	// OnEvent is called with one event at a time, and must not block.
	OnEvent func(Event)
}

// A Kind is a kind of [Event].
type Kind string

// The first four are what the agent did, and have the names under which it reports them.
const (
	Done       = Kind(report.Done)
	Failed     = Kind(report.Failed)
	Undone     = Kind(report.Undone)
	UndoFailed = Kind(report.UndoFailed)
	// Logged means that the service logged one of those, and Judged an outcome.
	Logged Kind = "logged"
	Judged Kind = "judged"
	// Skipped means that a permission is not acted on for now.
	Skipped Kind = "skipped"
	// Trouble is an error that the agent carries on after.
	Trouble Kind = "trouble"
)

// An Event is something that the agent did or met.
type Event struct {
	Time time.Time `json:"time"`
	Kind Kind      `json:"event"`
	// Order is zero if the event concerns none.
	Order Order              `json:"order,omitzero"`
	Cause report.ActionCause `json:"cause,omitempty"`
	// Detail is an error's text, the reason for skipping, or the act that was logged.
	Detail string `json:"detail,omitempty"`
	// Outcome is set with Judged. Receipt is set with that and Logged, and was verified.
	Outcome *report.Outcome `json:"outcome,omitempty"`
	Receipt *report.Receipt `json:"receipt,omitempty"`
}

var digest = regexp.MustCompile(`^sha256:[0-9a-f]{64}$`)

func (c Config) resolved() (Config, error) {
	c.MaxActive, c.Poll, c.Grace = cmp.Or(c.MaxActive, 1), cmp.Or(c.Poll, time.Second), cmp.Or(c.Grace, 15*time.Second)
	c.Timeout, c.Observe = cmp.Or(c.Timeout, 30*time.Second), cmp.Or(c.Observe, time.Minute)
	switch {
	case c.Client == nil || c.Client.Trust == nil:
		return c, errors.New("a client with a trust file is required")
	case len(c.PolicyDigests) == 0:
		return c, errors.New("at least one policy's digest must be pinned")
	case len(c.Slices) == 0:
		return c, errors.New("the slices that the agent may touch must be listed")
	case len(c.Actions) == 0 || c.Actuator == nil && !c.DryRun:
		return c, errors.New("at least one action is required, with a way to apply and undo it")
	case c.StateDir == "" && !c.DryRun:
		return c, errors.New("a state directory is required")
	case c.MaxActive < 0 || min(c.Poll, c.Grace, c.Timeout, c.Observe) < 0:
		return c, errors.New("no limit or duration can be negative")
	case c.Grace > report.MaxStatusLifetime || c.Grace < 2*c.confirmEvery():
		return c, fmt.Errorf("grace must be from twice the time between statuses, %v, to %v, not %v", c.confirmEvery(), report.MaxStatusLifetime, c.Grace)
	}
	for _, d := range c.PolicyDigests {
		if !digest.MatchString(d) {
			return c, fmt.Errorf(`%.100q is not a policy's digest; "slicecert policy check" prints one`, d)
		}
	}
	return c, nil
}

func (c Config) confirmEvery() time.Duration { return max(c.Poll, 200*time.Millisecond) }
