package openapi

import (
	"cmp"
	"context"
	"crypto/sha256"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strings"

	"github.com/danielgtaylor/huma/v2"

	"github.com/slicecert/slicecert/audit"
	"github.com/slicecert/slicecert/certs"
	"github.com/slicecert/slicecert/certs/private"
	"github.com/slicecert/slicecert/engine"
	"github.com/slicecert/slicecert/engine/telemetry"
	"github.com/slicecert/slicecert/internal/parallel"
	"github.com/slicecert/slicecert/openapi/internal/admission"
	"github.com/slicecert/slicecert/policies"
)

type certifyInput struct {
	IdempotencyKey string `header:"Idempotency-Key" maxLength:"255" doc:"A repeat with the same key and request returns the first result. Another request gets 422, and one still running 409."`
	Policy         string `query:"policy" doc:"The name of a policy on offer; the default is the service's."`

	Method     string  `query:"method" doc:"The method's version: da-gc/2, the default, or da-gc/1."`
	Profile    string  `query:"profile" enum:"robust,paper" doc:"The method's profile; paper is for comparison."`
	Segments   string  `query:"segments" enum:"auto,off" doc:"Whether to look for change points."`
	AllPairs   bool    `query:"all_pairs" doc:"List every pair's test in the report."`
	Alpha      float64 `query:"alpha" exclusiveMinimum:"0" maximum:"0.5" doc:"The false discovery rate to hold; 0.05 by default."`
	OwnLags    int     `query:"own_lags" minimum:"1" maximum:"20" doc:"How many samples of a slice's own past to condition on; 5 by default."`
	SourceLags int     `query:"source_lags" minimum:"1" maximum:"20" doc:"How many samples of the source's past to test; 5 by default."`
	Channels   int     `query:"channels" minimum:"1" maximum:"16" doc:"How many resources the breakdown certificate lets an adversary falsify."`
	Witness    bool    `query:"witness" doc:"Search for falsified utilisation that erases a hop. It is slow."`

	Signal        string  `query:"signal" doc:"The metric to test links on."`
	HarmMetric    string  `query:"harm_metric" doc:"The metric in which a slice suffers."`
	ClockErrorMS  float64 `query:"clock_error_ms" minimum:"0" doc:"The most by which the sources' clocks differ; 0 declares one clock."`
	From          string  `query:"from" doc:"Leave out samples before this time."`
	To            string  `query:"to" doc:"Leave out samples after this time."`
	IncidentStart string  `query:"incident_start" doc:"When the incident began, if known."`

	Epsilon          float64  `query:"epsilon" doc:"Make a private run at this ε, paid from the budget."`
	Delta            float64  `query:"delta" exclusiveMinimum:"0" doc:"A private run's δ; 1e-6 by default."`
	Bounds           []string `query:"bound,explode" doc:"The most that a subscriber moves one sample, as metric=bound."`
	BoundUtilisation float64  `query:"bound_utilisation" doc:"The same for each resource's utilisation."`
	BoundSlices      int      `query:"bound_slices" doc:"How many slices a subscriber can be in; 1 by default."`
	BoundSamples     int      `query:"bound_samples" doc:"How many samples of a series a subscriber can touch; all by default."`

	rawInput
}

type certifyReply struct {
	Location string `header:"Location"`
	Body     attribution
}

func (s *Server) addCertify() {
	text := &huma.MediaType{Schema: &huma.Schema{Type: huma.TypeString}}
	handle(s, route{
		pattern: "POST /v1/attributions", id: "create-attribution", tag: attributionsTag, access: remediators, status: http.StatusCreated,
		summary: "Certify a window",
		description: "Finds the culprits and the path, computes the certificates and the verdict, then signs and logs the report. The receipt is durable when it arrives. " +
			"The body is a window, CSV, an Excel workbook, JSON records, 3GPP PM XML, a Prometheus query_range reply or OTLP JSON, gzipped or not, and is recognised by its content. " +
			`A multipart form carries several files, and a part named "mapping".`,
		body: map[string]*huma.MediaType{
			"application/json": {Schema: schemaOf[engine.Window](s.api.OpenAPI().Components.Schemas)},
			"text/csv":         text, "multipart/form-data": {Schema: &huma.Schema{Type: huma.TypeObject}},
		},
	}, s.createAttribution)
}

func (s *Server) createAttribution(ctx context.Context, in *certifyInput) (*certifyReply, error) {
	req, err := s.request(ctx, in)
	if err = cmp.Or(err, s.checkOneName(ctx)); err != nil {
		return nil, err
	}
	var ticket admission.Ticket
	defer ticket.Leave()
	body, err := s.readBody(ctx, in.request, engine.MaxBytes, &ticket)
	if err != nil {
		return nil, err
	}
	files, mapping, err := telemetryFiles(in.request.Header.Get("Content-Type"), body)
	if err != nil {
		return nil, err
	}
	if in.IdempotencyKey != "" {
		req.Idempotency = audit.Idempotency{Key: in.IdempotencyKey, Body: fingerprint(in.request, files, mapping)}
	}
	options, err := in.readOptions(mapping)
	if err == nil {
		err = s.admitFiles(ctx, files, &ticket)
	}
	if err != nil {
		return nil, err
	}
	if req.Window, err = telemetry.Read(files, options); err != nil {
		return nil, err
	}
	if err := s.admit(ctx, &req, &ticket); err != nil {
		return nil, err
	}
	c, err := s.certify(ctx, req)
	if err != nil {
		return nil, err
	}
	return &certifyReply{"/v1/attributions/" + c.ID, newAttribution(c)}, nil
}

// certify makes every report of the service, with its model, and counts it.
func (s *Server) certify(ctx context.Context, req audit.Request) (*audit.Certified, error) {
	if req.Engine.Profile != engine.Paper {
		req.Engine.Model = s.model
	}
	req.AllowSubscriberIDs = s.allowSubscriberIDs
	c, err := s.ledger.Certify(parallel.WithLastCore(ctx, s.alone), req)
	if err == nil && !c.Repeated {
		s.metrics.count(c.Report)
		s.log.InfoContext(ctx, "certified", "id", c.ID, "index", c.Index, "outcome", c.Report.Outcome, "decision", c.Report.Verdict.Decision)
		if warning := policies.Superseded(c.Report.Verdict.Policy.Digest); warning != "" {
			s.log.WarnContext(ctx, warning, "id", c.ID)
		}
	}
	return c, err
}

// policy finds a policy by name. A request can never name a file.
func (s *Server) policy(name string) (*policies.Policy, error) {
	if p := s.policies[name]; p != nil {
		return p, nil
	}
	return nil, &engine.InputError{Field: "policy", Reason: fmt.Sprintf("none is named %.80q; on offer are %s", name, strings.Join(s.policyNames(), ", "))}
}

// policyFor is policy for a request. A bound token does not learn what else is on offer.
func (s *Server) policyFor(ctx context.Context, name string) (*policies.Policy, error) {
	b := caller(ctx).Bounds
	p, err := s.policy(name)
	if b != nil && len(b.Policies) > 0 && (err != nil || !b.HasPolicy(p.Reference())) {
		return nil, huma.Error403Forbidden("this token must name, as ?policy=, one of its own that is on offer: " + strings.Join(b.Policies, ", "))
	}
	return p, err
}

func (s *Server) policyNames() []string { return slices.Sorted(maps.Keys(s.policies))[1:] }

// request reads everything but the body.
func (s *Server) request(ctx context.Context, in *certifyInput) (req audit.Request, err error) {
	req = audit.Request{
		Engine: engine.Options{
			Version: in.Method, Profile: engine.Profile(in.Profile), Segments: engine.Segmenting(in.Segments), AllPairs: in.AllPairs,
			Alpha: in.Alpha, OwnLags: in.OwnLags, SourceLags: in.SourceLags,
		},
		Certificates: certs.Options{Channels: in.Channels}, Witness: in.Witness,
		Requester: caller(ctx).Name, Bounds: caller(ctx).Bounds, Source: policies.Posted,
	}
	if in.Method != "" && !slices.Contains(engine.Methods(), in.Method) {
		return req, &engine.InputError{Field: "method", Reason: fmt.Sprintf("none is named %.80q; on offer are %s", in.Method, strings.Join(engine.Methods(), ", "))}
	}
	if req.Policy, err = s.policyFor(ctx, in.Policy); err != nil {
		return req, err
	}
	// Any of these asks for privacy, so that a forgotten ε is an error.
	query := in.request.URL.Query()
	if slices.ContainsFunc([]string{"epsilon", "delta", "bound", "bound_utilisation", "bound_slices", "bound_samples"}, query.Has) {
		req.Private = &private.Request{Epsilon: in.Epsilon, Delta: in.Delta, Utilisation: in.BoundUtilisation, Slices: in.BoundSlices, Samples: in.BoundSamples}
		req.Private.Metrics, err = private.ParseBounds(in.Bounds)
	}
	return req, err
}

func (in *certifyInput) readOptions(mapping []byte) (o telemetry.Options, err error) {
	if mapping != nil {
		if o.Mapping, err = telemetry.ParseMapping(mapping); err != nil {
			return o, err
		}
	}
	o.Mapping.Signal = cmp.Or(in.Signal, o.Mapping.Signal)
	o.Mapping.HarmMetric = cmp.Or(in.HarmMetric, o.Mapping.HarmMetric)
	if in.request.URL.Query().Get("clock_error_ms") != "" {
		o.Mapping.ClockErrorMS = &in.ClockErrorMS
	}
	if in.From != "" {
		o.From, err = o.Mapping.ParseTime(in.From)
	}
	if in.To != "" && err == nil {
		o.To, err = o.Mapping.ParseTime(in.To)
	}
	if in.IncidentStart != "" && err == nil {
		o.IncidentStart, err = o.Mapping.ParseTime(in.IncidentStart)
	}
	return o, err
}

// fingerprint is the same for a repeat, even under another multipart boundary.
func fingerprint(r *http.Request, files []telemetry.File, mapping []byte) []byte {
	h := sha256.New()
	fmt.Fprintf(h, "%q %q", r.URL.Query().Encode(), mapping)
	for _, f := range files {
		fmt.Fprintf(h, " %q %d ", f.Name, len(f.Data))
		h.Write(f.Data)
	}
	return h.Sum(nil)
}
