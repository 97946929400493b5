// Package console serves the pages on which people review decisions and oversee
// the system. They are rendered on the server from embedded files, and work
// without script. docs/reviewer.md is the manual.
package console

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"net/http"
	"slices"
	"sync"

	"github.com/slicecert/slicecert/audit"
	"github.com/slicecert/slicecert/openapi/internal/console/internal/apidoc"
	"github.com/slicecert/slicecert/openapi/internal/identity"
)

// Prefix starts the path of every page. Mount a [Console] there, and leave the
// prefix in the requests.
const Prefix = "/console/"

// Options adjust a console. The zero value offers sign-in by token.
type Options struct {
	// Spec is the OpenAPI document, in JSON, that the API reference is made from.
	// Without it there is no such page.
	Spec []byte
	// Provider, if it signs people in, is offered beside tokens.
	Provider *identity.Provider
	// Admit waits for a place for costly work, such as a replay. Nil sets no limit.
	Admit func(context.Context) (leave func(), err error)
	// Log receives the faults that are not the visitor's. The default is slog's.
	Log *slog.Logger
}

// A Console is the handler for all paths under [Prefix]. It authenticates its own
// requests. Sessions are kept in the ledger, so replicas share them.
type Console struct {
	ledger    *audit.Ledger
	log       *slog.Logger
	reference *apidoc.Reference
	provider  *identity.Provider
	mux       *http.ServeMux
	origins   http.CrossOriginProtection
	// links holds the unused sign-in links, by code.
	links     sync.Map
	admitWork func(context.Context) (leave func(), err error)
}

// New returns the console of a ledger.
func New(ledger *audit.Ledger, options Options) (*Console, error) {
	c := &Console{ledger: ledger, log: cmp.Or(options.Log, slog.Default()), mux: http.NewServeMux(), admitWork: options.Admit}
	var err error
	if options.Spec != nil {
		if c.reference, err = apidoc.Parse(options.Spec); err != nil {
			return nil, fmt.Errorf("the OpenAPI document: %w", err)
		}
	}
	if options.Provider != nil && options.Provider.SignsIn() {
		c.provider = options.Provider
	}
	for _, r := range c.routes() {
		c.mux.HandleFunc(r.method+" "+Prefix+r.path, func(w http.ResponseWriter, req *http.Request) { c.serve(r, w, req) })
	}
	c.mux.HandleFunc("GET "+Prefix+"static/{name}", serveStatic)
	return c, nil
}

// An access is the roles that may use a route. Nil lets in anyone, signed in or not.
type access []audit.Role

var (
	anyone    access
	readers   = access{audit.Auditor, audit.Reviewer, audit.Admin}
	reviewers = access{audit.Reviewer, audit.Admin}
	admins    = access{audit.Admin}
)

func (a access) admits(user *audit.Token) bool {
	return a == nil || user != nil && slices.Contains(a, user.Role)
}

type route struct {
	method, path string
	access       access
	handle       func(*visit) error
}

func (c *Console) routes() []route {
	return []route{
		{"GET", "sign-in", anyone, c.signInPage},
		{"POST", "sign-in", anyone, c.signIn},
		{"GET", "sign-in/link", anyone, c.followLink},
		{"GET", "oidc/start", anyone, c.startOIDC},
		{"GET", "oidc/callback", anyone, c.finishOIDC},
		{"POST", "sign-out", readers, c.signOut},
		{"GET", "api", anyone, c.referencePage},

		{"GET", "{$}", readers, c.queuePage},
		{"GET", "decisions", readers, c.searchPage},
		{"GET", "decisions/{id}", readers, c.decisionPage},
		{"GET", "decisions/{id}/report", readers, c.reportPage},
		{"GET", "decisions/{id}/evidence", readers, c.downloadEvidence},
		{"GET", "receipts/{id}", readers, c.downloadReceipt},
		{"GET", "trust", readers, c.downloadTrust},
		{"GET", "oversight", readers, c.oversightPage},
		{"GET", "joins/{id}", readers, c.joinPage},
		{"GET", "log", readers, c.logPage},
		{"GET", "log/{id}", readers, c.entryPage},
		{"GET", "export", readers, c.exportPage},
		{"GET", "export/archive", readers, c.downloadExport},
		{"GET", "verify", readers, c.verifyPage},
		{"POST", "verify", readers, c.verifyUpload},

		{"GET", "decisions/{id}/blind", reviewers, c.blindPage},
		{"POST", "decisions/{id}/blind", reviewers, c.reveal},
		{"POST", "decisions/{id}/review", reviewers, c.review},
		{"POST", "decisions/{id}/contest", reviewers, c.contest},
		{"POST", "contests/{id}/answer", reviewers, c.answer},
		{"POST", "joins/{id}/review", reviewers, c.reviewJoin},
		{"POST", "halt", reviewers, c.halt},
		{"POST", "resume", admins, c.resume},

		{"GET", "", anyone, func(*visit) error { return errNoPage }},
	}
}

const contentSecurityPolicy = "default-src 'none'; script-src 'self'; require-trusted-types-for 'script'; style-src 'self'; img-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'"

func (c *Console) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	h := w.Header()
	h.Set("Content-Security-Policy", contentSecurityPolicy)
	h.Set("X-Content-Type-Options", "nosniff")
	h.Set("X-Frame-Options", "DENY")
	h.Set("Referrer-Policy", "same-origin")
	h.Set("Cross-Origin-Opener-Policy", "same-origin")
	h.Set("Cross-Origin-Resource-Policy", "same-origin")
	h.Set("Cache-Control", "no-store")
	c.mux.ServeHTTP(w, r)
}

func (c *Console) serve(route route, w http.ResponseWriter, r *http.Request) {
	v := &visit{w: w, Request: r}
	defer v.discardUploads()
	err := c.admit(route, v)
	if err == nil {
		err = route.handle(v)
	}
	if err != nil {
		c.fail(v, err)
	}
}

// admit checks the session and the role before it reads a body, and the form's
// token before any handler sees the form.
func (c *Console) admit(route route, v *visit) error {
	if err := c.identify(v); err != nil {
		return err
	}
	switch {
	case route.access.admits(v.user):
	case v.user == nil:
		return errSignedOut
	default:
		return refusef(http.StatusForbidden, "You are signed in with the role %s, which may not do this.", v.user.Role)
	}
	if route.method != "POST" {
		return nil
	}
	if c.origins.Check(v.Request) != nil {
		return refusef(http.StatusForbidden, "The form came from another site, so nothing was done.")
	}
	if err := v.readForm(route.path == "verify"); err != nil {
		return err
	}
	return v.checkFormToken()
}

func (c *Console) referencePage(v *visit) error {
	if c.reference == nil {
		return errNoPage
	}
	return c.render(v, "api", "API reference", c.reference)
}
