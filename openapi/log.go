package openapi

import (
	"context"

	"github.com/slicecert/slicecert/audit/report"
)

const (
	logTag    = "Log"
	plainText = "text/plain; charset=utf-8"
)

func (s *Server) addLog() {
	handle(s, route{
		pattern: "GET /.well-known/jwks.json", id: "get-keys", tag: logTag, access: public, summary: "Get the trust file, which is a JWK Set",
		description: "Fetch it once, check it with the operator, and keep it. A verifier that fetches it each time trusts whoever answers.",
	}, func(ctx context.Context, _ *struct{}) (*reply[*report.Trust], error) {
		return replyWith(s.ledger.Trust(ctx))
	})
	handle(s, route{pattern: "GET /checkpoint", id: "get-checkpoint", tag: logTag, access: public, summary: "Get the latest checkpoint, as a signed note", produces: plainText},
		func(ctx context.Context, _ *struct{}) (*rawReply, error) {
			checkpoint, err := s.ledger.Checkpoint(ctx)
			return &rawReply{ContentType: plainText, Body: []byte(checkpoint)}, err
		})
	handle(s, route{pattern: "GET /v1/statements/{id}", id: "get-statement", tag: logTag, access: everyRole, summary: "Get the receipt of any logged statement"},
		func(ctx context.Context, in *byID) (*reply[statement], error) {
			return replyLogged(s.ledger.Statement(ctx, in.ID))
		})
}
