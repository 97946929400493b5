package openapi

import (
	"context"
	"errors"
	"net/http"
	"time"

	"github.com/danielgtaylor/huma/v2"

	"github.com/slicecert/slicecert/audit"
	"github.com/slicecert/slicecert/audit/report"
	"github.com/slicecert/slicecert/engine"
	"github.com/slicecert/slicecert/engine/telemetry"
	"github.com/slicecert/slicecert/openapi/internal/admission"
	"github.com/slicecert/slicecert/openapi/internal/pull"
	"github.com/slicecert/slicecert/policies"
)

type permitted struct {
	ID           string    `json:"id"`
	Action       string    `json:"action"`
	Target       string    `json:"target"`
	PolicyDigest string    `json:"policy_digest"`
	Until        time.Time `json:"until"`
}

type permittedPage struct {
	Items []permitted `json:"items"`
	Next  string      `json:"next,omitempty" doc:"The cursor of the following page, if there is one."`
}

type actionRequest struct {
	report.Claim
	Detail string `json:"detail,omitempty" maxLength:"2000" doc:"An error's text. It is kept erasably, and never signed."`
}

type outcomeInput struct {
	ID  string `path:"id"`
	Run string `path:"run"`
	rawInput
}

func (s *Server) addRemediation(source *pull.Source) {
	const tag = "Remediation"
	handle(s, route{
		pattern: "GET /v1/permissions", id: "list-permissions", tag: tag, access: everyRole, summary: "List the decisions that permit an action now",
		description: "The list is not signed. Verify each report and its status before acting. While no status could permit, as when the ledger cannot be written, it gets 503.",
	}, s.listPermissions)
	handle(s, route{
		pattern: "POST /v1/attributions/{id}/actions", id: "create-action", tag: tag, access: remediators, status: http.StatusCreated,
		summary: "Report an action as done, failed or undone", description: "A repeat of a run's act returns the first statement. An act out of order gets 409.",
	}, func(ctx context.Context, in *about[actionRequest]) (*reply[statement], error) {
		return replyLogged(s.ledger.Remediation().Record(ctx, audit.ActionRequest{ID: in.ID, Claim: in.Body.Claim, Details: details(ctx, in.Body.Detail)}))
	})
	handle(s, route{
		pattern: "POST /v1/attributions/{id}/actions/{run}/outcome", id: "create-outcome", tag: tag, access: remediators, status: http.StatusCreated,
		summary: "Have an action's outcome computed",
		description: "The body is telemetry from after the action, as for a report. With an empty body the service uses its own, from Prometheus or the watch. " +
			"A repeat returns the first outcome, unless that was unknown and the new one is not.",
		body: map[string]*huma.MediaType{"application/json": {Schema: schemaOf[engine.Window](s.api.OpenAPI().Components.Schemas)}},
	}, func(ctx context.Context, in *outcomeInput) (*reply[statement], error) {
		var ticket admission.Ticket
		defer ticket.Leave()
		req := audit.OutcomeRequest{ID: in.ID, Run: in.Run, By: caller(ctx).Name}
		if err := s.telemetryAfter(ctx, in, source, &ticket, &req); err != nil {
			return nil, err
		}
		return replyLogged(s.ledger.Remediation().Judge(ctx, req))
	})
}

func (s *Server) listPermissions(ctx context.Context, in *queueInput) (*reply[permittedPage], error) {
	page, err := s.ledger.Remediation().Permitted(ctx, caller(ctx).Bounds, in.Cursor, in.Limit)
	if err != nil {
		return nil, err
	}
	out := permittedPage{Items: []permitted{}, Next: page.Next}
	for _, d := range page.Decisions {
		v := &d.Report.Verdict
		out.Items = append(out.Items, permitted{d.Report.ID, v.Action, v.Target, v.Policy.Digest, d.Until})
	}
	return replyWith(out, nil)
}

// telemetryAfter gives req the posted window, or else the service's own, if it has any.
func (s *Server) telemetryAfter(ctx context.Context, in *outcomeInput, source *pull.Source, ticket *admission.Ticket, req *audit.OutcomeRequest) error {
	from, until, err := s.ledger.Remediation().InForce(ctx, in.ID, in.Run)
	if err != nil {
		return err
	}
	body, err := s.readBody(ctx, in.request, engine.MaxBytes, ticket)
	if err != nil {
		return err
	} else if len(body) > 0 {
		req.Telemetry = policies.Posted
		req.Window, err = s.readPosted(ctx, in.request, body, ticket)
		return err
	}
	signed, err := s.ledger.Get(ctx, in.ID)
	if err != nil {
		return err
	}
	current, err := s.ledger.Remediation().RecentlyPermitted(ctx, in.ID)
	if err != nil || !current {
		return err
	} else if err := ticket.Enter(ctx, s.pulls); err != nil {
		return err
	}
	switch w := s.live.watching; {
	case w != nil && w.buffer != nil && signed.Report.TelemetrySource != policies.Pulled && caller(ctx).Bounds.HasPolicy(w.Request.Policy.Reference()):
		req.Telemetry = policies.Pushed
		req.Window, err = w.buffer.Window()
	case source != nil:
		req.Telemetry = policies.Pulled
		req.Window, err = source.Pull(ctx, from, until)
	}
	// Too little of the service's own telemetry is no fault of the request.
	if _, ok := errors.AsType[*engine.InputError](err); ok {
		req.Window, err = nil, nil
	}
	return err
}

func (s *Server) readPosted(ctx context.Context, r *http.Request, body []byte, ticket *admission.Ticket) (*engine.Window, error) {
	var options telemetry.Options
	files, mapping, err := telemetryFiles(r.Header.Get("Content-Type"), body)
	if err == nil && mapping != nil {
		options.Mapping, err = telemetry.ParseMapping(mapping)
	}
	if err == nil {
		err = s.admitFiles(ctx, files, ticket)
	}
	if err != nil {
		return nil, err
	}
	return telemetry.Read(files, options)
}
