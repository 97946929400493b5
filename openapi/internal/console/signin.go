package console

import (
	"crypto/rand"
	"errors"
	"net/http"
	"net/url"
	"path"
	"strings"
	"time"

	"github.com/slicecert/slicecert/audit"
)

const (
	sessionLifetime = 8 * time.Hour
	// signInTime is how long a sign-in link, or a trip to the identity provider, may take.
	signInTime = 15 * time.Minute
)

// identify finds who is visiting. It asks the ledger every time, so that a revoked
// token's sessions end at once on every replica.
func (c *Console) identify(v *visit) error {
	if secret := v.cookie(sessionCookie); secret != "" {
		user, err := c.ledger.Session(v.Context(), secret)
		if !errors.Is(err, audit.ErrBadToken) {
			v.user, v.secret = user, secret
			return err
		}
		v.clearCookie(sessionCookie)
	}
	v.secret = v.cookie(visitorCookie)
	return nil
}

// askToSignIn sends the visitor to sign in, and then back.
func askToSignIn(v *visit) {
	next := v.URL.RequestURI()
	if v.Method == http.MethodPost {
		next = ""
		if page, err := url.Parse(v.Referer()); err == nil {
			next = page.RequestURI()
		}
	}
	query := url.Values{}
	if next = within(next); next != Prefix {
		query.Set("next", next)
	}
	if v.Method == http.MethodPost {
		query.Set("lapsed", "form")
	}
	v.redirect((&url.URL{Path: Prefix + "sign-in", RawQuery: query.Encode()}).String())
}

// within returns address if it is a page of the console, and the first page if not.
func within(address string) string {
	u, err := url.Parse(address)
	if err != nil || !strings.HasPrefix(address, Prefix) || strings.Contains(u.Path, `\`) || !strings.HasPrefix(path.Clean(u.Path), Prefix) {
		return Prefix
	}
	return u.RequestURI()
}

type signInView struct {
	Next string
	// Lapsed is set if a form came after its session had ended.
	Lapsed bool
	// Provider names the identity provider, if there is one.
	Provider string
}

func (c *Console) signInPage(v *visit) error {
	v.greet()
	view := signInView{Next: within(v.FormValue("next")), Lapsed: v.query("lapsed") != ""}
	if c.provider != nil {
		view.Provider = c.provider.Name()
	}
	return c.render(v, "sign-in", "Sign in", view)
}

func (c *Console) signIn(v *visit) error {
	return c.signInWith(v, v.field("token"), v.field("next"))
}

func (c *Console) signInWith(v *visit, secret, next string) error {
	token, err := c.ledger.Authenticate(v.Context(), secret)
	switch {
	case errors.Is(err, audit.ErrBadToken):
		return v.retry(refusef(http.StatusUnauthorized, "The token is unknown, revoked or expired."), c.signInPage)
	case err != nil:
		return err
	case token.Bounds != nil:
		return v.retry(refusef(http.StatusForbidden, "A bound token is for the API, since the console shows every slice and policy."), c.signInPage)
	case !readers.admits(token):
		return v.retry(refusef(http.StatusForbidden, "A %s's token is for the API. Sign in as an auditor, a reviewer or an admin.", token.Role), c.signInPage)
	}
	return c.begin(v, audit.SessionRequest{Token: secret, Lifetime: sessionLifetime}, next)
}

// begin replaces the visitor's session, if any, by a new one.
func (c *Console) begin(v *visit, req audit.SessionRequest, next string) error {
	if v.user != nil {
		if err := c.ledger.EndSession(v.Context(), v.secret); err != nil {
			return err
		}
	}
	secret, err := c.ledger.BeginSession(v.Context(), req)
	if err != nil {
		return err
	}
	v.setCookie(sessionCookie, secret, 0)
	return v.redirect(within(next))
}

func (c *Console) signOut(v *visit) error {
	if err := c.ledger.EndSession(v.Context(), v.secret); err != nil {
		return err
	}
	v.clearCookie(sessionCookie)
	return v.redirect(Prefix + "sign-in")
}

type link struct {
	token   string
	expires time.Time
}

// SignInLink returns a path that signs its first visitor in with a token. It works
// for fifteen minutes, and on this Console alone.
func (c *Console) SignInLink(token string) string {
	code := rand.Text()
	c.links.Store(code, link{token, time.Now().Add(signInTime)})
	return Prefix + "sign-in/link?code=" + code
}

func (c *Console) followLink(v *visit) error {
	if found, ok := c.links.LoadAndDelete(v.query("code")); ok && time.Now().Before(found.(link).expires) {
		return c.signInWith(v, found.(link).token, Prefix)
	}
	if v.user != nil {
		return v.redirect(Prefix)
	}
	return v.retry(refusef(http.StatusUnauthorized, "The link was used before, or has expired. Sign in with a token."), c.signInPage)
}
