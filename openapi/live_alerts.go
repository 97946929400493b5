package openapi

import (
	"bytes"
	"cmp"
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

const (
	// maxNotificationBytes has room for some 40,000 alerts.
	maxNotificationBytes = 32 << 20
	// stormReports is the number of reports after which a notification is taken for a storm.
	// Its other alerts then share windows, and get a report only for a new accusation.
	stormReports = 8
)

// A notification is the part of Alertmanager's webhook that is read. The addresses
// in it, such as generatorURL, are not.
type notification struct {
	_       struct{}  `additionalProperties:"true"`
	Version string    `json:"version" enum:"4"`
	Alerts  alertList `json:"alerts"`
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

// An alertList is read only as far as its first unsound entry, since two bytes of JSON would
// otherwise make a whole alert.
type alertList []alert

func (l *alertList) UnmarshalJSON(data []byte) error {
	list := json.NewDecoder(bytes.NewReader(data))
	if first, _ := list.Token(); first != nil && first != json.Delim('[') {
		return errors.New("not a list")
	}
	for *l = nil; list.More(); {
		var a alert
		if list.Decode(&a) != nil || a.Fingerprint == "" || a.StartsAt.Unix() <= 0 || a.Status != "firing" && a.Status != "resolved" {
			return &engine.InputError{Field: fmt.Sprintf("alerts[%d]", len(*l)), Reason: "it needs a fingerprint, a startsAt, and a status of firing or resolved"}
		}
		*l = append(*l, a)
	}
	return nil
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
		if err = cmp.Or(err, s.checkOneName(ctx)); err != nil {
			return nil, err
		}
		var ticket admission.Ticket
		defer ticket.Leave()
		alerts, err := s.readFiring(ctx, in.request, &ticket)
		if err == nil && len(alerts) > 0 {
			err = ticket.Enter(ctx, s.pulls)
		}
		if err != nil {
			return nil, err
		}
		return replyWith(s.certifyAlerts(ctx, &alertPuller{Source: source, latest: source.End(time.Time{})}, policy, alerts))
	})
}

// readFiring returns a notification's firing alerts, oldest first.
func (s *Server) readFiring(ctx context.Context, r *http.Request, ticket *admission.Ticket) ([]alert, error) {
	body, err := s.readBodyInto(ctx, r, maxNotificationBytes, ticket, s.intake, s.intake)
	if _, tooLarge := errors.AsType[*engine.InputError](err); tooLarge {
		s.log.ErrorContext(ctx, "a notification was too large, and Alertmanager will not retry it; set the receiver's max_alerts")
	}
	if err != nil {
		return nil, err
	}
	var n notification
	err = json.Unmarshal(body, &n)
	if unsound, ok := errors.AsType[*engine.InputError](err); ok {
		return nil, unsound
	} else if err != nil || n.Version != "4" {
		return nil, &engine.InputError{Reason: "the body is not a webhook from Alertmanager, of version 4"}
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
	for _, a := range alerts {
		result, err := s.certifyAlert(ctx, p, policy, a)
		if input, ok := errors.AsType[*engine.InputError](err); ok {
			if unusable == nil {
				// Alertmanager logs the answer, which has the reason. It may quote telemetry.
				s.log.ErrorContext(ctx, `an alert's pull made no window; "slicecert pull" shows why`)
			}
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
			results.Reports = append(results.Reports, result)
		}
	}
	return results, unusable
}

var errSameIncident = errors.New("an earlier alert's report covers this one")

// certifyAlert returns the alert's own report, or that of its incident.
func (s *Server) certifyAlert(ctx context.Context, p *alertPuller, policy *policies.Policy, a alert) (alertResult, error) {
	var ticket admission.Ticket
	defer ticket.Leave()
	key := fmt.Sprintf("alert %x", sha256.Sum256(fmt.Appendf(nil, "%s %d", a.Fingerprint, a.StartsAt.UnixMilli())))
	var same string
	c, err := s.certify(ctx, audit.Request{
		Policy: policy, Requester: caller(ctx).Name, Bounds: caller(ctx).Bounds, Source: policies.Pulled,
		Idempotency: audit.Idempotency{Key: key, Body: []byte(key)},
		Prepare: func(ctx context.Context, req *audit.Request) (err error) {
			if req.Window, err = p.windowFor(ctx, a); err != nil {
				return err
			} else if err := s.admit(ctx, req, &ticket); err != nil {
				return err
			}
			if same, err = p.sameIncident(ctx, req.Engine); same != "" {
				return errSameIncident
			}
			return err
		},
	})
	if errors.Is(err, errSameIncident) {
		return alertResult{a.Fingerprint, same, true}, nil
	} else if err != nil {
		return alertResult{}, err
	}
	p.earlier = append(p.earlier, alertReport{c.ID, c.Report.Window.Start, accused(&c.Report.Attribution)})
	return alertResult{a.Fingerprint, c.ID, c.Repeated}, nil
}

// An alertReport is what is remembered of an earlier alert's report.
type alertReport struct {
	report  string
	start   time.Time
	accused []string
}

// sameIncident returns the ID of an earlier report of an overlapping window that accuses every
// slice that the last pull does, or "". One attack sets off an alert for each of its victims.
func (p *alertPuller) sameIncident(ctx context.Context, options engine.Options) (string, error) {
	w := p.window
	for _, e := range slices.Backward(p.earlier) {
		if len(e.accused) == 0 && !p.inStorm() || w.Start.Sub(e.start).Abs() >= w.TimeAt(w.Samples()).Sub(w.Start) {
			continue
		}
		if p.accused == nil {
			a, err := engine.Attribute(ctx, w, options)
			if err != nil {
				return "", err
			}
			p.accused = accused(a)
		}
		isNew := func(slice string) bool { return !slices.Contains(e.accused, slice) }
		if (len(p.accused) > 0 || p.inStorm()) && !slices.ContainsFunc(p.accused, isNew) {
			return e.report, nil
		}
	}
	return "", nil
}

// accused returns the culprits, or the origin of lateral movement. It is never nil.
func accused(a *engine.Attribution) []string {
	ids := []string{}
	for _, c := range a.Culprits {
		ids = append(ids, c.Slice)
	}
	if hops := a.Path.Hops; len(hops) > 0 && hops[0].Kind == engine.SpreadLink {
		ids = append(ids, hops[0].From)
	}
	return ids
}

// An alertPuller pulls for one notification, whose alerts mostly share a window.
type alertPuller struct {
	*pull.Source
	latest  time.Time
	earlier []alertReport
	// The last pull's end, its result, and whom that accuses, once it is known.
	end     time.Time
	window  *engine.Window
	err     error
	accused []string
}

func (p *alertPuller) inStorm() bool { return len(p.earlier) >= stormReports }

// windowFor returns the latest window that has the alert's start in its second
// half, so that a late notification still shows the onset. In a storm the last
// window will do, while a quarter of it follows the start.
func (p *alertPuller) windowFor(ctx context.Context, a alert) (*engine.Window, error) {
	end := p.End(a.StartsAt.Add(p.Window / 2))
	if end.After(p.latest) {
		end = p.latest
	}
	if !end.Equal(p.end) && !(p.inStorm() && end.Sub(p.end) <= p.Window/4) {
		p.end, p.accused = end, nil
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
