package identity

import (
	"bytes"
	"errors"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/slicecert/slicecert/audit"
	"github.com/slicecert/slicecert/openapi/internal/testissuer"
)

type claims = testissuer.Claims

func start(t *testing.T) (*Provider, *testissuer.Issuer) {
	issuer := testissuer.Start(t, nil)
	p, err := New(Config{
		Issuer: issuer.URL, Audience: testissuer.Audience,
		Roles: map[string]audit.Role{"soc": audit.Reviewer, "audit": audit.Auditor, "soar": audit.Remediator},
	})
	if err != nil {
		t.Fatal(err)
	}
	return p, issuer
}

// age makes all that the provider remembers older.
func (p *Provider) age(by time.Duration) {
	// go-oidc hands out a fetch's keys until its goroutine ends, which real time allows for.
	for stacks := make([]byte, 1<<20); bytes.Contains(stacks[:runtime.Stack(stacks, true)], []byte("keysFromRemote")); {
		time.Sleep(time.Millisecond)
	}
	p.found.Load().at = p.found.Load().at.Add(-by)
	for _, a := range p.documents.answers {
		a.at = a.at.Add(-by)
	}
}

func TestBearer(t *testing.T) {
	p, issuer := start(t)
	for name, c := range map[string]struct {
		alter func(*claims)
		who   audit.Token
		err   error
	}{
		"a person":         {who: audit.Token{Name: testissuer.Email, Role: audit.Reviewer}},
		"a machine":        {alter: func(c *claims) { c.Email, c.Groups = "", []string{"soar"} }, who: audit.Token{Name: "subject-1", Role: audit.Remediator}},
		"a nameless mix":   {alter: func(c *claims) { c.Email, c.Groups = "", []string{"soar", "soc"} }, err: ErrRefused},
		"unverified":       {alter: func(c *claims) { c.Verified = false }, err: ErrRefused},
		"no role":          {alter: func(c *claims) { c.Groups = nil }, err: ErrRefused},
		"an ID token":      {alter: func(c *claims) { c.Audience = testissuer.ClientID }, err: audit.ErrBadToken},
		"another issuer":   {alter: func(c *claims) { c.Issuer += "/other" }, err: audit.ErrBadToken},
		"another key":      {alter: func(c *claims) { c.Key = testissuer.NewKey() }, err: audit.ErrBadToken},
		"expired":          {alter: func(c *claims) { c.Expires -= 7200 }, err: audit.ErrBadToken},
		"without lifetime": {alter: func(c *claims) { c.Expires = 0 }, err: audit.ErrBadToken},
	} {
		if who, err := p.Bearer(t.Context(), issuer.Token(c.alter)); !errors.Is(err, c.err) || err == nil && *who != c.who {
			t.Errorf("%s: %+v, %v", name, who, err)
		}
	}
	unsigned := "eyJhbGciOiJub25lIn0." + strings.Split(issuer.Token(), ".")[1] + "."
	if _, err := p.Bearer(t.Context(), unsigned); !errors.Is(err, audit.ErrBadToken) {
		t.Errorf("an unsigned token: %v", err)
	}
	p.config.Audience = ""
	if _, err := p.Bearer(t.Context(), issuer.Token(func(c *claims) { c.Audience = "" })); !errors.Is(err, audit.ErrBadToken) {
		t.Errorf("with no audience configured: %v", err)
	}
}

func TestKeysOverTime(t *testing.T) {
	p, issuer := start(t)
	expect := func(what, token string, want error) {
		t.Helper()
		if _, err := p.Bearer(t.Context(), token); !errors.Is(err, want) {
			t.Fatalf("%s: %v, want %v", what, err, want)
		}
	}
	forged, began := issuer.Token(func(c *claims) { c.Key = testissuer.NewKey() }), time.Now()
	for range 50 {
		expect("a forged token", forged, audit.ErrBadToken)
	}
	if got, most := issuer.Fetches.Load(), 1+int64(time.Since(began)/askEvery); got > most {
		t.Errorf("the keys were fetched %d times, want at most %d", got, most)
	}

	issuer.Key.Store(testissuer.NewKey())
	p.age(askEvery)
	second := issuer.Token()
	expect("a new key", second, nil)
	issuer.Key.Store(testissuer.NewKey())
	p.age(keyLifetime)
	expect("a withdrawn key", second, audit.ErrBadToken)

	issuer.Close()
	p.age(keyLifetime)
	expect("a known key in an outage", issuer.Token(), nil)
	expect("an unknown key in an outage", forged, ErrUnavailable)
}

func TestConfiguration(t *testing.T) {
	for field, spoil := range map[string]func(*Config){
		"issuer":             func(c *Config) { c.Issuer = "http://id.example" },
		"redirect_url":       func(c *Config) { c.RedirectURL = "https://console.example/" },
		"client_id":          func(c *Config) { c.ClientID = "" },
		"audience":           func(c *Config) { c.Audience = c.ClientID },
		"client_secret_file": func(c *Config) { c.ClientSecretFile = filepath.Join(t.TempDir(), "absent") },
		"roles":              func(c *Config) { c.Roles["bots"] = "root" },
	} {
		config := Config{Issuer: "https://id.example", ClientID: "a", RedirectURL: "https://console.example" + CallbackPath, Roles: map[string]audit.Role{"a": audit.Admin}}
		spoil(&config)
		if _, err := New(config); err == nil || !strings.HasPrefix(err.Error(), field+":") {
			t.Errorf("a bad %s gave %v", field, err)
		}
	}
}

func TestClaimPaths(t *testing.T) {
	claims := claimSet{"a.b": []byte(`"whole"`), "realm": []byte(`{"roles": ["x", "y"]}`), "number": []byte(`1`)}
	for name, want := range map[string]string{"a.b": "whole", "realm.roles": "x y", "realm": "", "number": "", "absent.roles": ""} {
		if got := strings.Join(claims.texts(name), " "); got != want {
			t.Errorf("%s is %q, want %q", name, got, want)
		}
	}
}
