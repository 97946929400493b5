package openapi

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"

	"github.com/danielgtaylor/huma/v2"
	"github.com/danielgtaylor/huma/v2/adapters/humago"
	"golang.org/x/time/rate"

	"github.com/slicecert/slicecert/audit"
	"github.com/slicecert/slicecert/openapi/internal/identity"
)

type callerKey struct{}

// caller returns who made a request that needed a token.
func caller(ctx context.Context) *audit.Token { return ctx.Value(callerKey{}).(*audit.Token) }

// authorise lets a request through if its token has one of the roles, and is within its
// rate and its bounds. It runs before any of the body is read.
func (s *Server) authorise(roles access, confined confinement, overRate int) func(huma.Context, func(huma.Context)) {
	return func(ctx huma.Context, next func(huma.Context)) {
		r, w := humago.Unwrap(ctx)
		token, err := s.authenticate(r)
		if err == nil && token.Bounds != nil {
			token.Role = token.Bounds.Role
		}
		switch {
		case err != nil:
		case !slices.Contains(roles, token.Role):
			err = forbidden(token, roles)
		case !s.limiter(token).Allow():
			err = withHeaders(huma.NewError(overRate, fmt.Sprintf("this token may make %v requests a second", s.limits.Rate)))
		case token.Bounds != nil:
			err = confined.check(s, r, token.Bounds)
		}
		if err != nil {
			writeError(w, s.problem(r.Context(), err))
			return
		}
		next(huma.WithValue(ctx, callerKey{}, token))
	}
}

func forbidden(token *audit.Token, roles access) error {
	return huma.NewError(http.StatusForbidden, fmt.Sprintf("the role %s may not do this; it takes one of: %s", token.Role, roles))
}

func (s *Server) authenticate(r *http.Request) (*audit.Token, error) {
	scheme, secret, _ := strings.Cut(r.Header.Get("Authorization"), " ")
	if !strings.EqualFold(scheme, "Bearer") {
		return nil, withHeaders(huma.NewError(http.StatusUnauthorized, `send "Authorization: Bearer TOKEN"; "slicecert token create" makes a token`))
	}
	// A JWT has three parts, and the ledger's tokens have no dot.
	if secret = strings.TrimSpace(secret); s.provider == nil || strings.Count(secret, ".") != 2 {
		return s.ledger.Authenticate(r.Context(), secret)
	}
	token, err := s.provider.Bearer(r.Context(), secret)
	switch {
	case errors.Is(err, identity.ErrRefused):
		return nil, huma.NewError(http.StatusForbidden, err.Error())
	case errors.Is(err, identity.ErrUnavailable):
		s.log.WarnContext(r.Context(), "a bearer token could not be checked", "error", err)
		return nil, withHeaders(huma.NewError(http.StatusServiceUnavailable, identity.ErrUnavailable.Error()))
	}
	return token, err
}

func (s *Server) limiter(token *audit.Token) *rate.Limiter {
	limiter, ok := s.limiters.Load(token.Name)
	if !ok {
		limiter, _ = s.limiters.LoadOrStore(token.Name, rate.NewLimiter(rate.Limit(s.limits.Rate), s.limits.Burst))
	}
	return limiter.(*rate.Limiter)
}
