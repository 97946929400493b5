package openapi

import (
	"context"
	"time"

	"github.com/slicecert/slicecert/audit"
	"github.com/slicecert/slicecert/audit/report"
	"github.com/slicecert/slicecert/engine"
	"github.com/slicecert/slicecert/policies"
)

const attributionsTag = "Attributions"

type attribution struct {
	ID      string          `json:"id"`
	Report  signedReport    `json:"report" doc:"A copy of the receipt's payload, for display. Rely only on the verified receipt."`
	Receipt *report.Receipt `json:"receipt"`
}

func newAttribution(c *audit.Certified) attribution {
	return attribution{c.ID, signedReport(c.Payload), c.Receipt}
}

type byID struct {
	ID string `path:"id"`
}

type listInput struct {
	Cursor   string    `query:"cursor" doc:"The next of the page before, for the same filter."`
	Limit    int       `query:"limit" minimum:"1" maximum:"500" default:"50"`
	Since    time.Time `query:"since" doc:"Issued at or after this time."`
	Until    time.Time `query:"until" doc:"Issued before this time."`
	Decision string    `query:"decision" enum:"allow,review,deny"`
	Outcome  string    `query:"outcome" enum:"attributed,no_path,insufficient_data"`
	Policy   string    `query:"policy" doc:"A policy's name or digest."`
	Slice    string    `query:"slice" doc:"A culprit, a slice on the path, or the verdict's target."`
}

type attributionSummary struct {
	ID       string            `json:"id"`
	Index    int64             `json:"index" doc:"The position in the log."`
	IssuedAt time.Time         `json:"issued_at"`
	Outcome  engine.Outcome    `json:"outcome"`
	Culprits []culpritSummary  `json:"culprits,omitzero" doc:"Absent from a report of da-gc/1."`
	Path     []string          `json:"path"`
	Decision policies.Decision `json:"decision"`
	Policy   string            `json:"policy"`
	Target   string            `json:"target"`
}

type culpritSummary struct {
	Slice    string `json:"slice"`
	Resource string `json:"resource"`
}

func summarise(r *report.Report, index int64) attributionSummary {
	row := attributionSummary{
		ID: r.ID, Index: index, IssuedAt: r.IssuedAt, Outcome: r.Outcome, Path: r.Path.Slices,
		Decision: r.Verdict.Decision, Policy: r.Verdict.Policy.Name, Target: r.Verdict.Target,
	}
	if r.Culprits != nil {
		row.Culprits = []culpritSummary{}
	}
	for _, c := range r.Culprits {
		row.Culprits = append(row.Culprits, culpritSummary{c.Slice, c.Resource})
	}
	return row
}

type attributionPage struct {
	Items []attributionSummary `json:"items"`
	Next  string               `json:"next,omitempty" doc:"The cursor of the following page, if there is one."`
}

type offeredPolicy struct {
	Name     string   `json:"name"`
	Digest   string   `json:"digest"`
	Default  bool     `json:"default"`
	Text     string   `json:"text"`
	Warnings []string `json:"warnings,omitempty"`
}

func (s *Server) addAttributions() {
	const tag = attributionsTag
	s.addCertify()
	handle(s, route{pattern: "GET /v1/attributions", id: "list-attributions", tag: tag, summary: "List reports, newest first", access: everyRole}, s.listAttributions)
	handle(s, route{pattern: "GET /v1/attributions/{id}", id: "get-attribution", tag: tag, summary: "Get a report and its receipt", access: everyRole},
		func(ctx context.Context, in *byID) (*reply[attribution], error) {
			c, err := s.ledger.Get(ctx, in.ID)
			if err != nil {
				return nil, err
			}
			return replyWith(newAttribution(c), nil)
		})
	handle(s, route{pattern: "GET /v1/attributions/{id}/explanation", id: "get-explanation", tag: tag, summary: "Explain a report in plain language", access: everyRole},
		func(ctx context.Context, in *byID) (*reply[policies.Explanation], error) {
			c, err := s.ledger.Get(ctx, in.ID)
			if err != nil {
				return nil, err
			}
			return replyWith(c.Report.Explain(), nil)
		})
	handle(s, route{
		pattern: "GET /v1/attributions/{id}/evidence", id: "get-evidence", tag: tag, access: readers, produces: "application/json",
		summary: "Get what a replay needs", description: "The ID is that of a report or an outcome. The answer is 410 once the evidence has been erased.",
	}, func(ctx context.Context, in *byID) (*rawReply, error) {
		evidence, err := s.ledger.Evidence(ctx, in.ID)
		return &rawReply{ContentType: "application/json", Body: evidence}, err
	})
	handle(s, route{pattern: "GET /v1/policies", id: "list-policies", tag: tag, summary: "List the policies on offer", access: everyRole},
		func(ctx context.Context, _ *struct{}) (*reply[[]offeredPolicy], error) {
			offered := []offeredPolicy{}
			for _, name := range s.policyNames() {
				if p := s.policies[name]; caller(ctx).Bounds.HasPolicy(p.Reference()) {
					offered = append(offered, offeredPolicy{name, p.Digest(), p == s.policies[""], p.Text(), p.Warnings()})
				}
			}
			return replyWith(offered, nil)
		})
}

func (s *Server) listAttributions(ctx context.Context, in *listInput) (*reply[attributionPage], error) {
	page, err := s.ledger.List(ctx, audit.Filter{
		Type: report.TypeReport, Since: in.Since, Until: in.Until, Decision: policies.Decision(in.Decision), Outcome: engine.Outcome(in.Outcome),
		Policy: in.Policy, Slice: in.Slice, Bounds: caller(ctx).Bounds, Cursor: in.Cursor, Limit: in.Limit,
	})
	if err != nil {
		return nil, err
	}
	out := attributionPage{Items: []attributionSummary{}, Next: page.Next}
	for _, e := range page.Entries {
		var r report.Report
		if err := e.Decode(&r); err != nil {
			return nil, err
		}
		out.Items = append(out.Items, summarise(&r, e.Index))
	}
	return replyWith(out, nil)
}
