package console

import (
	"crypto/hmac"
	"crypto/rand"
	"errors"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/slicecert/slicecert/audit"
	"github.com/slicecert/slicecert/openapi/internal/identity"
)

// oidcLifetime is short, because nothing says when the provider disables a person.
const oidcLifetime = time.Hour

// attempt derives its values from one secret in a cookie, so that any replica can
// finish what another began.
func attempt(secret string) identity.Attempt {
	return identity.Attempt{State: derive(secret, "state"), Nonce: derive(secret, "nonce"), Verifier: derive(secret, "verifier")}
}

func (c *Console) startOIDC(v *visit) error {
	if c.provider == nil {
		return errNoPage
	}
	secret := rand.Text()
	address, err := c.provider.SignInURL(v.Context(), attempt(secret))
	if err != nil {
		return c.failOIDC(v, err)
	}
	v.setCookie(oidcCookie, secret+"."+url.QueryEscape(within(v.query("next"))), signInTime)
	return v.redirect(address)
}

func (c *Console) finishOIDC(v *visit) error {
	if c.provider == nil {
		return errNoPage
	}
	secret, next, _ := strings.Cut(v.cookie(oidcCookie), ".")
	if secret == "" || !hmac.Equal([]byte(v.query("state")), []byte(attempt(secret).State)) {
		return c.failOIDC(v, refusef(http.StatusForbidden, "This sign-in took too long, or was not begun in this browser. Try again."))
	}
	v.clearCookie(oidcCookie)
	if code := v.query("error"); code != "" {
		return c.failOIDC(v, refusef(http.StatusForbidden, "%s refused the sign-in (%.60s).", c.provider.Name(), code))
	}
	who, err := c.provider.SignIn(v.Context(), attempt(secret), v.query("code"))
	if err != nil {
		return c.failOIDC(v, err)
	}
	if !readers.admits(who) {
		return c.failOIDC(v, refusef(http.StatusForbidden, "Your role, %s, is for the API alone.", who.Role))
	}
	next, _ = url.QueryUnescape(next)
	return c.begin(v, audit.SessionRequest{Name: who.Name, Role: who.Role, Lifetime: oidcLifetime}, next)
}

func (c *Console) failOIDC(v *visit, err error) error {
	if errors.Is(err, identity.ErrRefused) {
		err = refusef(http.StatusForbidden, "%s", sentence(err.Error()))
	} else if asRefusal(err) == nil {
		c.log.ErrorContext(v.Context(), "console: OIDC sign-in failed", "error", err)
		err = refusef(http.StatusBadGateway, "%s could not be reached, or its answer could not be verified. The service's log has the cause.", c.provider.Name())
	}
	return v.retry(err, c.signInPage)
}
