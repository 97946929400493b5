// Package watch looks at a sliding window again and again, and certifies it when
// CUSUM finds a change, once for each incident.
//
// What was certified is remembered in the ledger, as idempotency keys that name the
// time of the change. So a restart or a second replica repeats no report.
package watch

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/slicecert/slicecert/audit"
	"github.com/slicecert/slicecert/engine"
	"github.com/slicecert/slicecert/engine/telemetry"
)

const (
	requester = "slicecert watch"
	// slotsInWindow divides time into slots. From look to look a change's estimated
	// time wanders, so changes in neighbouring slots are taken for one.
	slotsInWindow = 30
)

// Config says what to watch, and how often to look.
type Config struct {
	// Name tells apart watches of different networks that share a ledger.
	Name string `yaml:"name"`
	// Source is otlp or prometheus.
	Source string        `yaml:"source"`
	Window time.Duration `yaml:"window"`
	// Every is the time between looks, and Settle how much telemetry must follow a
	// change before it is certified.
	Every  time.Duration `yaml:"every"`
	Settle time.Duration `yaml:"settle"`
	Policy string        `yaml:"policy"`
	// These are for pushed series.
	Mapping    telemetry.Mapping `yaml:"mapping"`
	MaxSeries  int               `yaml:"max_series"`
	MaxSamples int               `yaml:"max_samples"`
}

// Resolved checks the configuration, and fills in its defaults.
func (c Config) Resolved() (Config, error) {
	c.Every, c.Settle = cmp.Or(c.Every, c.Window/10), cmp.Or(c.Settle, c.Window/3)
	c.MaxSeries, c.MaxSamples = cmp.Or(c.MaxSeries, 10_000), cmp.Or(c.MaxSamples, 2_000_000)
	switch {
	case c.Window < time.Second:
		return c, errors.New("window: give a length of a second or more that holds some 300 samples, such as 5m")
	case c.Every < time.Millisecond || c.Settle < 0 || c.Every+c.Settle > c.Window*3/4:
		return c, errors.New("every and settle: they must be positive and together at most three quarters of the window, or a change could pass unseen")
	case c.MaxSeries < 0 || c.MaxSeries > telemetry.MaxSeries:
		return c, fmt.Errorf("max_series: it must be from 1 to %d", telemetry.MaxSeries)
	case c.MaxSamples < 0 || c.MaxSamples > engine.MaxValues:
		return c, fmt.Errorf("max_samples: it must be from 1 to %d", engine.MaxValues)
	case len(c.Name) > 64:
		return c, errors.New("name: it may have 64 bytes")
	}
	if err := c.Mapping.Validate(); err != nil {
		return c, fmt.Errorf("mapping.%w", err)
	}
	return c, nil
}

// A Watcher looks at windows, one at a time.
type Watcher struct {
	// Config must be resolved.
	Config
	// Request has the engine's options and the policy.
	Request audit.Request
	Certify func(context.Context, audit.Request) (*audit.Certified, error)

	looks int
}

// Look returns the report of a new incident, or nil if w shows none. It may add a
// warning to w, which must have a Conversion.
func (wr *Watcher) Look(ctx context.Context, w *engine.Window) (*audit.Certified, error) {
	a, err := engine.Attribute(ctx, w, wr.Request.Engine)
	if err != nil {
		return nil, err
	} else if a.Outcome == engine.InsufficientData {
		return nil, &engine.InputError{Reason: fmt.Sprintf("no pair of slices can be tested in its %d rows of %d slices", w.Samples(), len(w.Slices))}
	}
	wr.looks++
	settled := w.TimeAt(w.Samples() - 1).Add(-wr.Settle)
	for _, change := range slices.Backward(a.ChangePoints) {
		if change.Time.After(settled) {
			continue
		}
		slot := change.Time.UnixNano() / int64(wr.Window/slotsInWindow)
		if known, err := wr.known(ctx, slot, originOf(a)); known || err != nil {
			return nil, err
		}
		w.Conversion.Warnings = append(w.Conversion.Warnings, wr.warning(a.Method.FalseAlarmRate))
		req := wr.request(slot)
		req.Window = w
		c, err := wr.Certify(ctx, req)
		if err != nil || c.Repeated {
			return nil, err
		}
		return c, nil
	}
	return nil, nil
}

// originOf returns the start of the path, or "".
func originOf(a *engine.Attribution) string {
	if a.Outcome != engine.Attributed {
		return ""
	}
	return a.Path.Slices[0]
}

func (wr *Watcher) request(slot int64) audit.Request {
	req, key := wr.Request, fmt.Sprintf("%s %v %d", wr.Name, wr.Window, slot)
	req.Requester, req.Idempotency = requester, audit.Idempotency{Key: key, Body: []byte(key)}
	return req
}

// known reports whether a change belongs to an incident that has a report: it is
// that report's change, or within a window of it and shows no path from another
// origin. So an attack's later stages make no report, and a false alarm does not
// hide the attack that follows it.
func (wr *Watcher) known(ctx context.Context, slot int64, origin string) (bool, error) {
	errNone := errors.New("no report has this key")
	for distance := int64(-slotsInWindow); distance <= slotsInWindow; distance++ {
		req := wr.request(slot + distance)
		req.Prepare = func(context.Context, *audit.Request) error { return errNone }
		earlier, err := wr.Certify(ctx, req)
		if errors.Is(err, errNone) {
			continue
		} else if err != nil {
			return false, err
		}
		if max(distance, -distance) <= 1 || origin == "" || origin == originOf(&earlier.Report.Attribution) {
			return true, nil
		}
	}
	return false, nil
}

// warning gives the union bound over the looks, which holds however they overlap.
func (wr *Watcher) warning(rate float64) engine.Warning {
	// Bounds are rounded up.
	overall := math.Ceil(100*min(float64(wr.looks)*rate, 1) - 1e-9)
	hourly := math.Ceil(10*rate*float64(time.Hour)/float64(wr.Every)-1e-9) / 10
	return engine.Warning{Code: "repeated_looks", Message: fmt.Sprintf(
		"Repeated looks raise the overall false-alarm rate. CUSUM chose this window at look %d of a watch that looks every %v. "+
			"At its nominal %g%% a look, the chance of a false alarm in that many looks is up to %.0f%%, and up to %.1f an hour are to be expected. "+
			"The p-values and certificates are for one window, and are not adjusted for this choice.",
		wr.looks, wr.Every, 100*rate, overall, hourly)}
}
