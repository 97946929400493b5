package console

import (
	"cmp"
	"context"
	"crypto/hmac"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"os"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"github.com/coreos/go-oidc/v3/oidc"
	"github.com/slicecert/slicecert/audit"
	"golang.org/x/oauth2"
)

// OIDC configures sign-in through an OpenID Connect provider, by the authorization
// code flow with PKCE.
type OIDC struct {
	// Name is what the sign-in button calls the provider. The default is its host.
	Name string `yaml:"name"`
	// Issuer is the provider's URL. It must be HTTPS, except on loopback.
	Issuer   string `yaml:"issuer"`
	ClientID string `yaml:"client_id"`
	// ClientSecretFile holds the client's secret. A public client has none.
	ClientSecretFile string `yaml:"client_secret_file"`
	// RedirectURL is the address of /console/oidc/callback as browsers reach it.
	RedirectURL string `yaml:"redirect_url"`
	// Scopes are asked for besides "openid". The default is "email" and "profile".
	Scopes []string `yaml:"scopes"`
	// NameClaim is the claim that names a person in the ledger. People must not be
	// able to choose its value. The default is "email", which must be verified.
	NameClaim string `yaml:"name_claim"`
	// GroupsClaim is the claim that lists a person's groups, with dots to reach into
	// objects, as in "realm_access.roles". The default is "groups".
	GroupsClaim string `yaml:"groups_claim"`
	// Roles gives the role of each group. A person gets the highest of theirs, and
	// cannot sign in without one.
	Roles map[string]audit.Role `yaml:"roles"`
}

const (
	callbackPath    = Prefix + "oidc/callback"
	providerTimeout = 10 * time.Second
	// oidcLifetime is short, because nothing says when the provider disables a person.
	oidcLifetime = time.Hour
)

type provider struct {
	OIDC
	secret string
	client *http.Client
	// found is set by the first discovery that succeeds, so that the service starts,
	// and tokens work, while the provider is down.
	found atomic.Pointer[oidc.Provider]
}

func newProvider(config OIDC) (*provider, error) {
	issuer, err := secureURL(config.Issuer)
	if err != nil {
		return nil, fmt.Errorf("issuer: %w", err)
	}
	redirect, err := secureURL(config.RedirectURL)
	switch {
	case err != nil:
		return nil, fmt.Errorf("redirect_url: %w", err)
	case redirect.Path != callbackPath:
		return nil, fmt.Errorf("redirect_url: its path must be %s", callbackPath)
	case config.ClientID == "":
		return nil, errors.New("client_id: one is required")
	case len(config.Roles) == 0:
		return nil, errors.New("roles: give at least one group a role")
	}
	for group, role := range config.Roles {
		if !slices.Contains(readers, role) {
			return nil, fmt.Errorf("roles: the role of %q must be auditor, reviewer or admin, not %q", group, role)
		}
	}
	p := &provider{OIDC: config, client: &http.Client{Timeout: providerTimeout}}
	p.Name, p.NameClaim, p.GroupsClaim = cmp.Or(p.Name, issuer.Hostname()), cmp.Or(p.NameClaim, "email"), cmp.Or(p.GroupsClaim, "groups")
	if p.Scopes == nil {
		p.Scopes = []string{"email", "profile"}
	}
	if p.ClientSecretFile != "" {
		secret, err := os.ReadFile(p.ClientSecretFile)
		if err != nil {
			return nil, fmt.Errorf("client_secret_file: %w", err)
		}
		p.secret = strings.TrimSpace(string(secret))
	}
	return p, nil
}

func secureURL(text string) (*url.URL, error) {
	u, err := url.Parse(text)
	if err != nil || u.Host == "" || u.Scheme != "https" && (u.Scheme != "http" || !isLoopback(u)) {
		return nil, fmt.Errorf("must be an https URL, or http on loopback, not %q", text)
	}
	return u, nil
}

func (p *provider) discover(ctx context.Context) (*oidc.Provider, *oauth2.Config, error) {
	found := p.found.Load()
	if found == nil {
		var err error
		if found, err = oidc.NewProvider(oidc.ClientContext(ctx, p.client), p.Issuer); err != nil {
			return nil, nil, err
		}
		p.found.Store(found)
	}
	return found, &oauth2.Config{
		ClientID: p.ClientID, ClientSecret: p.secret, Endpoint: found.Endpoint(), RedirectURL: p.RedirectURL,
		Scopes: append([]string{oidc.ScopeOpenID}, p.Scopes...),
	}, nil
}

// startOIDC derives the state, the nonce and the PKCE verifier from one secret in a
// cookie, so that any replica can finish what this one starts.
func (c *Console) startOIDC(v *visit) error {
	if c.provider == nil {
		return errNoPage
	}
	_, config, err := c.provider.discover(v.Context())
	if err != nil {
		return c.failOIDC(v, err)
	}
	secret := rand.Text()
	v.setCookie(oidcCookie, secret+"."+url.QueryEscape(within(v.query("next"))), signInTime)
	return v.redirect(config.AuthCodeURL(derive(secret, "state"),
		oidc.Nonce(derive(secret, "nonce")), oauth2.S256ChallengeOption(derive(secret, "verifier"))))
}

func (c *Console) finishOIDC(v *visit) error {
	if c.provider == nil {
		return errNoPage
	}
	secret, next, _ := strings.Cut(v.cookie(oidcCookie), ".")
	if secret == "" || !hmac.Equal([]byte(v.query("state")), []byte(derive(secret, "state"))) {
		return c.failOIDC(v, refusef(http.StatusForbidden, "This sign-in took too long, or was not begun in this browser. Try again."))
	}
	v.clearCookie(oidcCookie)
	if code := v.query("error"); code != "" {
		return c.failOIDC(v, refusef(http.StatusForbidden, "%s refused the sign-in (%.60s).", c.provider.Name, code))
	}
	claims, err := c.provider.exchange(v.Context(), v.query("code"), secret)
	if err != nil {
		return c.failOIDC(v, err)
	}
	req, err := c.provider.person(claims)
	if err != nil {
		return c.failOIDC(v, err)
	}
	next, _ = url.QueryUnescape(next)
	return c.begin(v, req, next)
}

func (c *Console) failOIDC(v *visit, err error) error {
	if asRefusal(err) == nil {
		c.log.ErrorContext(v.Context(), "console: OIDC sign-in failed", "error", err)
		err = refusef(http.StatusBadGateway, "%s could not be reached, or its answer could not be verified. The service's log has the cause.", c.provider.Name)
	}
	return v.retry(err, c.signInPage)
}

// exchange returns the claims of the ID token that a code buys, once verified.
func (p *provider) exchange(ctx context.Context, code, secret string) (claims claimSet, err error) {
	found, config, err := p.discover(ctx)
	if err != nil {
		return nil, err
	}
	ctx = oidc.ClientContext(ctx, p.client)
	token, err := config.Exchange(ctx, code, oauth2.VerifierOption(derive(secret, "verifier")))
	if err != nil {
		return nil, err
	}
	raw, _ := token.Extra("id_token").(string)
	id, err := found.Verifier(&oidc.Config{ClientID: p.ClientID}).Verify(ctx, raw)
	if err != nil {
		return nil, err
	}
	if !hmac.Equal([]byte(id.Nonce), []byte(derive(secret, "nonce"))) {
		return nil, errors.New("the ID token's nonce is not this sign-in's")
	}
	if err := id.Claims(&claims); err != nil {
		return nil, err
	}
	if party := claims.texts("azp"); len(party) > 0 && party[0] != p.ClientID {
		return nil, errors.New("the ID token was issued to another client")
	}
	return claims, nil
}

func (p *provider) person(claims claimSet) (audit.SessionRequest, error) {
	req := audit.SessionRequest{Lifetime: oidcLifetime}
	names := claims.texts(p.NameClaim)
	if len(names) != 1 || names[0] == "" {
		return req, refusef(http.StatusForbidden, "%s gave no %q claim to name you by.", p.Name, p.NameClaim)
	}
	// Otherwise one person could approve twice, under two addresses of their choosing.
	if p.NameClaim == "email" && strings.Trim(string(claims["email_verified"]), `"`) != "true" {
		return req, refusef(http.StatusForbidden, "%s has not verified your email address.", p.Name)
	}
	req.Name = names[0]
	for _, group := range claims.texts(p.GroupsClaim) {
		if role := p.Roles[group]; slices.Index(readers, role) > slices.Index(readers, req.Role) {
			req.Role = role
		}
	}
	if req.Role == "" {
		return req, refusef(http.StatusForbidden, "None of your groups has a role here. Ask an administrator.")
	}
	return req, nil
}

type claimSet map[string]json.RawMessage

// texts returns a claim that is a string or a list of strings. A name that is no
// claim itself is read as a dotted path.
func (c claimSet) texts(name string) []string {
	if raw, ok := c[name]; ok {
		many := []string{""}
		if json.Unmarshal(raw, &many[0]) == nil || json.Unmarshal(raw, &many) == nil {
			return many
		}
		return nil
	}
	var inner claimSet
	if outer, rest, ok := strings.Cut(name, "."); ok && json.Unmarshal(c[outer], &inner) == nil {
		return inner.texts(rest)
	}
	return nil
}
