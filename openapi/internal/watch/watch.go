// Package watch looks at a sliding window again and again, and certifies it when it
// shows a culprit, lateral movement or a change in level, once for each incident.
//
// A watcher remembers nothing itself: its earlier reports are read from the ledger. So a
// restart or a second replica repeats no report.
package watch

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/slicecert/slicecert/audit"
	"github.com/slicecert/slicecert/engine"
	"github.com/slicecert/slicecert/engine/telemetry"
)

// Config says what to watch, and how often to look.
type Config struct {
	// Name tells apart watches of different networks that share a ledger.
	Name string `yaml:"name"`
	// Source is otlp or prometheus.
	Source string        `yaml:"source"`
	Window time.Duration `yaml:"window"`
	// Every is the time between looks, and Settle how much telemetry must follow a
	// change before it is certified. A firm culprit may be certified sooner.
	Every  time.Duration `yaml:"every"`
	Settle time.Duration `yaml:"settle"`
	Policy string        `yaml:"policy"`
	// Method is the method's version.
	Method string `yaml:"method"`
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
	case c.Method != "" && !slices.Contains(engine.Methods(), c.Method):
		return c, fmt.Errorf("method: it must be %s, not %q", strings.Join(engine.Methods(), " or "), c.Method)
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
	options := wr.Request.Engine
	options.Version = wr.Method
	a, err := engine.Attribute(ctx, w, options)
	if err != nil {
		return nil, err
	} else if a.Outcome == engine.InsufficientData {
		return nil, &engine.InputError{Reason: fmt.Sprintf("no pair of slices can be tested in its %d rows of %d slices", w.Samples(), len(w.Slices))}
	}
	wr.looks++
	signs := wr.signs(a)
	if len(signs) == 0 {
		return nil, nil
	}
	earlier, req, err := wr.recall(ctx, end(a))
	if err != nil {
		return nil, err
	}
	for _, s := range signs {
		if slices.ContainsFunc(earlier, func(r *engine.Attribution) bool { return wr.covers(r, s) }) {
			continue
		}
		w.Conversion.Warnings = append(w.Conversion.Warnings, wr.warning(s.trigger, a))
		req.Prepare = func(_ context.Context, req *audit.Request) error {
			req.Window, req.Engine = w, options
			return nil
		}
		// If a replica took the key first, the next look judges by that one's report.
		c, err := wr.Certify(ctx, req)
		if err != nil || c.Repeated {
			return nil, err
		}
		return c, nil
	}
	return nil, nil
}

// warning gives the union bound over the looks, which holds however they overlap, and
// over all the triggers, whichever fired. A culprit and a firm path each need a link that
// passes Holm's test at α, so between them they add α to CUSUM's rate.
func (wr *Watcher) warning(by trigger, a *engine.Attribution) engine.Warning {
	rate := a.Method.FalseAlarmRate
	if a.Window.Roles != nil {
		rate += a.Method.Alpha
	}
	// Bounds are rounded up.
	overall := math.Ceil(100*min(float64(wr.looks)*rate, 1) - 1e-9)
	hourly := math.Ceil(10*rate*float64(time.Hour)/float64(wr.Every)-1e-9) / 10
	return engine.Warning{Code: "repeated_looks", Message: fmt.Sprintf(
		"Repeated looks raise the overall false-alarm rate. This window was chosen for %s, at look %d of a watch that looks every %v. "+
			"At its nominal %.3g%% a look, the chance of a false alarm in that many looks is up to %.0f%%, and up to %.1f an hour are to be expected. "+
			"The p-values and certificates are for one window, and are not adjusted for this choice.",
		by, wr.looks, wr.Every, 100*rate, overall, hourly)}
}
