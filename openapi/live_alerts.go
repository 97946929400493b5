package openapi

import (
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/danielgtaylor/huma/v2"

	"github.com/slicecert/slicecert/audit"
	"github.com/slicecert/slicecert/engine"
	"github.com/slicecert/slicecert/openapi/internal/admission"
	"github.com/slicecert/slicecert/openapi/internal/pull"
	"github.com/slicecert/slicecert/policies"
)

// So many notifications pull at once, and so many more wait.
const pullsRunning, pullsWaiting = 2, 8

// A notification is the part of Alertmanager's webhook that is read. The addresses
// in it, such as generatorURL, are not.
type notification struct {
	_       struct{} `additionalProperties:"true"`
	Version string   `json:"version" enum:"4"`
	Alerts  []alert  `json:"alerts"`
	// Truncated is set by a receiver's max_alerts.
	Truncated int `json:"truncatedAlerts,omitempty"`
}

type alert struct {
	_           struct{}          `additionalProperties:"true"`
	Status      string            `json:"status" enum:"firing,resolved"`
	Fingerprint string            `json:"fingerprint"`
	StartsAt    time.Time         `json:"startsAt"`
	Labels      map[string]string `json:"labels,omitempty"`
}

type alertsInput struct {
	Policy string `query:"policy" doc:"The name of a policy on offer; the default is the service's."`
	rawInput
}

type alertResults struct {
	Reports []alertResult `json:"reports" doc:"One for each firing alert."`
}

type alertResult struct {
	Fingerprint string `json:"fingerprint"`
	ID          string `json:"id" doc:"The report's."`
	Repeated    bool   `json:"repeated" doc:"An earlier notification, or an earlier alert of the same incident, made the report."`
}

func (s *Server) addAlerts(source *pull.Source) {
	lane := admission.NewLane(pullsRunning, pullsWaiting)
	handle(s, route{
		pattern: "POST /v1/alerts", id: "take-alerts", tag: liveTag, access: remediators, summary: "Certify for Alertmanager",
		description: "For each firing alert, pulls a window from the configured Prometheus and certifies it, once. " +
			"A failure that may pass is a 5xx, which Alertmanager retries. Without a prometheus section the answer is 404.",
		overRate: http.StatusServiceUnavailable, // Alertmanager does not retry a 429.
		body:     map[string]*huma.MediaType{"application/json": {Schema: schemaOf[notification](s.api.OpenAPI().Components.Schemas)}},
	}, func(ctx context.Context, in *alertsInput) (*reply[alertResults], error) {
		if source == nil {
			return nil, huma.Error404NotFound("the configuration has no prometheus section to pull from")
		}
		policy, err := s.policyFor(ctx, in.Policy)
		if err != nil {
			return nil, err
		}
		var ticket admission.Ticket
		defer ticket.Leave()
		alerts, err := s.readFiring(ctx, in.request, &ticket)
		if err == nil && len(alerts) > 0 {
			err = ticket.Enter(ctx, lane)
		}
		if err != nil {
			return nil, err
		}
		return replyWith(s.certifyAlerts(ctx, &alertPuller{Source: source, latest: source.End(time.Time{})}, policy, alerts))
	})
}

// readFiring returns a notification's firing alerts, oldest first.
func (s *Server) readFiring(ctx context.Context, r *http.Request, ticket *admission.Ticket) ([]alert, error) {
	body, err := s.readBody(ctx, r, smallBytes, ticket)
	if err != nil {
		return nil, err
	}
	var n notification
	if json.Unmarshal(body, &n) != nil || n.Version != "4" {
		return nil, &engine.InputError{Reason: "the body is not a webhook from Alertmanager, of version 4"}
	}
	for i, a := range n.Alerts {
		if a.Fingerprint == "" || a.StartsAt.Unix() <= 0 || a.Status != "firing" && a.Status != "resolved" {
			return nil, &engine.InputError{Field: fmt.Sprintf("alerts[%d]", i), Reason: "it needs a fingerprint, a startsAt, and a status of firing or resolved"}
		}
	}
	if n.Truncated > 0 {
		s.log.WarnContext(ctx, "Alertmanager left out alerts, as its max_alerts says", "alerts", n.Truncated)
	}
	slices.SortStableFunc(n.Alerts, func(a, b alert) int { return a.StartsAt.Compare(b.StartsAt) })
	return slices.DeleteFunc(n.Alerts, func(a alert) bool { return a.Status != "firing" }), nil
}

// certifyAlerts goes past an alert whose window is unusable or out of bounds, so that it
// blocks no other, and stops at a failure that a retry may cure.
func (s *Server) certifyAlerts(ctx context.Context, p *alertPuller, policy *policies.Policy, alerts []alert) (alertResults, error) {
	results := alertResults{Reports: []alertResult{}}
	var unusable error
	var earlier []*audit.Certified
	for _, a := range alerts {
		key := fmt.Sprintf("alert %x", sha256.Sum256(fmt.Appendf(nil, "%s %d", a.Fingerprint, a.StartsAt.UnixMilli())))
		var same *audit.Certified
		c, err := s.certifyLive(ctx, audit.Request{
			Policy: policy, Requester: caller(ctx).Name, Bounds: caller(ctx).Bounds, Source: policies.Pulled,
			Idempotency: audit.Idempotency{Key: key, Body: []byte(key)},
			Prepare: func(ctx context.Context, req *audit.Request) (err error) {
				if req.Window, err = p.windowFor(ctx, a); err != nil {
					return err
				}
				if same, err = sameIncident(ctx, req.Window, s.liveOptions(), earlier); same != nil {
					return errSameIncident
				}
				return err
			},
		})
		if errors.Is(err, errSameIncident) {
			results.Reports = append(results.Reports, alertResult{a.Fingerprint, same.ID, true})
			continue
		}
		if input, ok := errors.AsType[*engine.InputError](err); ok {
			// Alertmanager logs the answer, which has the reason. It may quote telemetry.
			s.log.ErrorContext(ctx, `an alert's pull made no window; "slicecert pull" shows why`)
			if unusable = input; !caller(ctx).Bounds.HasEverySlice() {
				unusable = &engine.InputError{Reason: "the pull made no window; the reason is withheld, as it may tell of other slices"}
			}
		} else if errors.Is(err, audit.ErrOutOfBounds) {
			unusable = err
		} else if errors.Is(err, pull.ErrUnavailable) {
			s.log.ErrorContext(ctx, "an alert's pull failed", "error", err)
			if !caller(ctx).Bounds.HasEverySlice() {
				err = pull.ErrUnavailable
			}
			return results, huma.Error502BadGateway(err.Error())
		} else if errors.Is(err, audit.ErrInProgress) {
			return results, admission.ErrFull // Alertmanager would not retry a 409.
		} else if err != nil {
			return results, err
		} else {
			results.Reports = append(results.Reports, alertResult{a.Fingerprint, c.ID, c.Repeated})
			earlier = append(earlier, c)
		}
	}
	return results, unusable
}

var errSameIncident = errors.New("an earlier alert's report covers this one")

// sameIncident returns an earlier report of an overlapping window that accuses every slice
// that this window does, or nil. One attack sets off an alert for each of its victims.
func sameIncident(ctx context.Context, w *engine.Window, options engine.Options, earlier []*audit.Certified) (*audit.Certified, error) {
	var now []string
	for _, c := range earlier {
		r := &c.Report.Attribution
		named := accused(r)
		if len(named) == 0 || w.Start.Sub(r.Window.Start).Abs() >= w.TimeAt(w.Samples()).Sub(w.Start) {
			continue
		}
		if now == nil {
			a, err := engine.Attribute(ctx, w, options)
			if err != nil {
				return nil, err
			}
			now = accused(a)
		}
		if len(now) > 0 && !slices.ContainsFunc(now, func(slice string) bool { return !slices.Contains(named, slice) }) {
			return c, nil
		}
	}
	return nil, nil
}

// accused returns the culprits, or the origin of lateral movement. It is never nil.
func accused(a *engine.Attribution) []string {
	ids := []string{}
	for _, c := range a.Culprits {
		ids = append(ids, c.Slice)
	}
	if hops := a.Path.Hops; len(hops) > 0 && hops[0].Kind == engine.Spread {
		ids = append(ids, hops[0].From)
	}
	return ids
}

// An alertPuller pulls for one notification, whose alerts mostly share a window.
type alertPuller struct {
	*pull.Source
	latest time.Time
	// The last pull's end and its result.
	end    time.Time
	window *engine.Window
	err    error
}

// windowFor returns the latest window that has the alert's start in its second
// half, so that a late notification still shows the onset.
func (p *alertPuller) windowFor(ctx context.Context, a alert) (*engine.Window, error) {
	end := p.End(a.StartsAt.Add(p.Window / 2))
	if end.After(p.latest) {
		end = p.latest
	}
	if !end.Equal(p.end) {
		p.end = end
		p.window, p.err = p.Pull(ctx, time.Time{}, end)
	}
	if p.err != nil {
		return nil, p.err
	}
	w, conversion := *p.window, *p.window.Conversion
	w.Conversion, conversion.Steps = &conversion, append(slices.Clip(conversion.Steps), fmt.Sprintf("Pulled for the alert %.100q (%.32q), which began at %s.",
		strings.ToValidUTF8(a.Labels["alertname"], "?"), a.Fingerprint, a.StartsAt.UTC().Format(time.RFC3339Nano)))
	return &w, nil
}
