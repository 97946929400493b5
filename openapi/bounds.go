package openapi

import (
	"context"
	"errors"
	"net/http"

	"github.com/danielgtaylor/huma/v2"

	"github.com/slicecert/slicecert/audit"
)

// A confinement is what a route does about a bound token.
type confinement struct {
	// check runs before the handler, and returns an error to refuse.
	check func(*Server, *http.Request, *audit.Bounds) error
	// doc ends the route's description.
	doc string
}

var (
	closed = confinement{func(*Server, *http.Request, *audit.Bounds) error { return errForAll }, "A bound token is refused."}
	// byHandler is for a handler that applies the caller's bounds itself.
	byHandler = confinement{func(*Server, *http.Request, *audit.Bounds) error { return nil }, "A bound token is held to its policies and slices."}

	ofFinding = reaching(audit.ReachFinding, "a slice that the finding names")
	ofTarget  = reaching(audit.ReachTarget, "the verdict's target")
	ofWindow  = reaching(audit.ReachWindow, "every slice of the window")

	ofOutcome = confinement{func(s *Server, r *http.Request, b *audit.Bounds) error {
		if err := ofTarget.check(s, r, b); err != nil {
			return err
		}
		c, err := s.ledger.Get(r.Context(), r.PathValue("id"))
		if err == nil && !b.HasOutcomesOf(c.Report) {
			return huma.Error403Forbidden("the report's telemetry was neither pulled nor pushed, so its outcome takes a token that is bound to every slice of its window")
		}
		return err
	}, ofTarget.doc + " Unless the report's telemetry was pulled or pushed, it needs every slice of the window."}

	ofEverySlice = confinement{func(_ *Server, _ *http.Request, b *audit.Bounds) error {
		if !b.HasEverySlice() {
			return errForAll
		}
		return nil
	}, "A token that is bound to slices is refused."}

	// ofWatch guards the sliding window, which has every slice and is certified under the watch's policy.
	ofWatch = confinement{func(s *Server, r *http.Request, b *audit.Bounds) error {
		if w := s.live.watching; w != nil && !b.HasPolicy(w.Request.Policy.Reference()) {
			return huma.Error403Forbidden("this token is not bound to the watch's policy")
		}
		return ofEverySlice.check(s, r, b)
	}, "A bound token needs the watch's policy, and is refused if it is bound to slices."}
)

var errForAll = huma.Error403Forbidden("this concerns more than the token's policies and slices, so it takes a token that is not bound")

// reaching guards a route whose {id} is a report's, or that of a statement about one.
func reaching(need audit.Reach, what string) confinement {
	return confinement{func(s *Server, r *http.Request, b *audit.Bounds) error {
		return s.ledger.CheckBounds(r.Context(), b, r.PathValue("id"), need)
	}, "A bound token needs the report's policy, and " + what + "."}
}

// openContests holds names and grounds, so a bound token gets only those whose history it may read.
func (s *Server) openContests(ctx context.Context) ([]audit.OpenContest, error) {
	all, err := s.ledger.OpenContests(ctx)
	if err != nil {
		return nil, err
	}
	open := []audit.OpenContest{}
	for _, c := range all {
		if err := s.ledger.CheckBounds(ctx, caller(ctx).Bounds, c.ID, audit.ReachWindow); err == nil {
			open = append(open, c)
		} else if !errors.Is(err, audit.ErrNotFound) && !errors.Is(err, audit.ErrOutOfBounds) {
			return nil, err
		}
	}
	return open, nil
}

// confinementOf lists the routes that a bound token may call. Any other is closed to it.
func confinementOf(pattern string) confinement {
	switch pattern {
	case "POST /v1/attributions", "POST /v1/alerts", "POST /v1/verifications",
		"GET /v1/attributions", "GET /v1/queue", "GET /v1/contests", "GET /v1/policies", "GET /v1/permissions":
		return byHandler
	case "GET /v1/attributions/{id}", "GET /v1/attributions/{id}/explanation", "GET /v1/attributions/{id}/status",
		"GET /v1/statements/{id}", "POST /v1/attributions/{id}/contests":
		return ofFinding
	case "POST /v1/attributions/{id}/reviews", "POST /v1/contests/{id}/answer", "POST /v1/attributions/{id}/actions":
		return ofTarget
	case "POST /v1/attributions/{id}/actions/{run}/outcome":
		return ofOutcome
	case "GET /v1/attributions/{id}/evidence", "GET /v1/attributions/{id}/history",
		"POST /v1/attributions/{id}/erasure", "POST /v1/attributions/{id}/hold":
		return ofWindow
	case "POST /v1/metrics", "GET /v1/watch/window":
		return ofWatch
	case "GET /v1/privacy-budget":
		return ofEverySlice
	}
	return closed
}
