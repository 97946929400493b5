package openapi

import (
	"net/http"

	"github.com/slicecert/slicecert/openapi/console"
)

// SignIn configures who may call the service besides the holders of its tokens.
type SignIn struct {
	// OIDC lets people sign in to the console through an identity provider.
	OIDC *console.OIDC `yaml:"oidc"`
}

// addConsole must follow every route, as the console lists them.
func (s *Server) addConsole(config SignIn) error {
	spec, err := s.spec()
	if err != nil {
		return err
	}
	if s.console, err = console.New(s.ledger, console.Options{Spec: spec, OIDC: config.OIDC, Log: s.log}); err != nil {
		return err
	}
	s.mux.Handle(console.Prefix, s.console)
	s.mux.Handle("GET /{$}", http.RedirectHandler(console.Prefix, http.StatusSeeOther))
	return nil
}

// Console returns the console that the server serves.
func (s *Server) Console() *console.Console { return s.console }
