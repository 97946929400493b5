package openapi

import (
	"context"
	"errors"
	"slices"

	"github.com/danielgtaylor/huma/v2"

	"github.com/slicecert/slicecert/audit"
	"github.com/slicecert/slicecert/audit/report"
	"github.com/slicecert/slicecert/audit/verify"
	"github.com/slicecert/slicecert/engine"
	"github.com/slicecert/slicecert/openapi/internal/admission"
)

type verifyInput struct {
	Type   string `query:"type" default:"report" enum:"report,policy,key,erasure,hold,halt,review,contest,action,outcome,join,join-review,any" doc:"The type of statement to expect."`
	Replay bool   `query:"replay" doc:"Also recompute the report or outcome from the stored evidence. Remediators may not."`
	rawInput
}

type verification struct {
	Valid bool `json:"valid" doc:"Every check that was asked for passed. It does not mean that the report allows anything."`
	verify.Result
	Error string `json:"error,omitempty"`
}

func (s *Server) addVerifications() {
	handle(s, route{
		pattern: "POST /v1/verifications", id: "create-verification", tag: attributionsTag, access: everyRole, summary: "Check a receipt",
		description: "The answer is 200 whether or not the receipt is valid. It is this service's word: to rely on a receipt, verify it yourself.",
		body:        map[string]*huma.MediaType{"application/json": {Schema: schemaOf[report.Receipt](s.api.OpenAPI().Components.Schemas)}},
	}, s.createVerification)
}

func (s *Server) createVerification(ctx context.Context, in *verifyInput) (*reply[verification], error) {
	if in.Replay && !slices.Contains(readers, caller(ctx).Role) {
		return nil, forbidden(caller(ctx), readers)
	}
	var ticket admission.Ticket
	defer ticket.Leave()
	body, err := s.readBody(ctx, in.request, report.MaxReceiptBytes, &ticket)
	if err != nil {
		return nil, err
	}
	receipt, err := report.ParseReceipt(body)
	if err != nil {
		return nil, &engine.InputError{Reason: err.Error()}
	}
	trust, err := s.ledger.Trust(ctx)
	if err != nil {
		return nil, err
	}
	result, err := verify.Statement(receipt, trust, report.Type(in.Type))
	if err == nil && in.Replay {
		err = s.replay(ctx, result, &ticket)
	}
	if failure, failed := errors.AsType[*verify.Failure](err); failed {
		return replyWith(verification{Result: *result, Error: failure.Error()}, nil)
	}
	return replyWith(verification{Valid: true, Result: *result}, err)
}

func (s *Server) replay(ctx context.Context, result *verify.Result, ticket *admission.Ticket) error {
	if err := s.ledger.CheckBounds(ctx, caller(ctx).Bounds, result.Statement.ID, audit.ReachWindow); err != nil {
		return err
	}
	if err := ticket.Enter(ctx, s.large); err != nil {
		return err
	}
	evidence, err := s.ledger.Evidence(ctx, result.Statement.ID)
	if err != nil {
		return err
	}
	return result.Replay(ctx, evidence)
}
