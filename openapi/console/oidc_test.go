package console

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/go-jose/go-jose/v4"
	"github.com/slicecert/slicecert/audit"
	"golang.org/x/oauth2"
)

type idToken struct {
	Issuer   string   `json:"iss"`
	Audience string   `json:"aud"`
	Party    string   `json:"azp,omitempty"`
	Expires  int64    `json:"exp"`
	Subject  string   `json:"sub"`
	Nonce    string   `json:"nonce"`
	Email    string   `json:"email"`
	Verified bool     `json:"email_verified"`
	Groups   []string `json:"groups"`
	key      *ecdsa.PrivateKey
}

func newKey() *ecdsa.PrivateKey { return must(ecdsa.GenerateKey(elliptic.P256(), rand.Reader)) }

// newIssuer starts a provider that signs everyone in at once, demands PKCE and the
// client's secret, and lets alter change its ID tokens.
func newIssuer(t *testing.T, alter func(*idToken)) (*OIDC, *httptest.Server) {
	mux, key := http.NewServeMux(), newKey()
	server := httptest.NewServer(mux)
	t.Cleanup(server.Close)
	var grants sync.Map
	mux.HandleFunc("/.well-known/openid-configuration", func(w http.ResponseWriter, _ *http.Request) {
		fmt.Fprintf(w, `{"issuer": "%[1]s", "authorization_endpoint": "%[1]s/authorize", "token_endpoint": "%[1]s/token",
			"jwks_uri": "%[1]s/keys", "id_token_signing_alg_values_supported": ["ES256"]}`, server.URL)
	})
	mux.HandleFunc("/keys", func(w http.ResponseWriter, _ *http.Request) {
		json.NewEncoder(w).Encode(jose.JSONWebKeySet{Keys: []jose.JSONWebKey{{Key: key.Public()}}})
	})
	mux.HandleFunc("/authorize", func(w http.ResponseWriter, r *http.Request) {
		code, q := rand.Text(), r.URL.Query()
		grants.Store(code, q)
		http.Redirect(w, r, q.Get("redirect_uri")+"?code="+code+"&state="+q.Get("state"), http.StatusFound)
	})
	mux.HandleFunc("/token", func(w http.ResponseWriter, r *http.Request) {
		grant, _ := grants.LoadAndDelete(r.FormValue("code"))
		q, _ := grant.(url.Values)
		if _, secret, _ := r.BasicAuth(); secret != "hush" || q.Get("code_challenge") != oauth2.S256ChallengeFromVerifier(r.FormValue("code_verifier")) {
			http.Error(w, "invalid_grant", http.StatusBadRequest)
			return
		}
		id := idToken{server.URL, "console", "", time.Now().Add(time.Hour).Unix(), "1", q.Get("nonce"), "reviewer-a@example.net", true, []string{"soc", "audit", "other"}, key}
		alter(&id)
		signer := must(jose.NewSigner(jose.SigningKey{Algorithm: jose.ES256, Key: id.key}, nil))
		w.Header().Set("Content-Type", "application/json")
		fmt.Fprintf(w, `{"access_token": "a", "token_type": "Bearer", "id_token": %q}`, must(must(signer.Sign(must(json.Marshal(id)))).CompactSerialize()))
	})
	secretFile := filepath.Join(t.TempDir(), "secret")
	if err := os.WriteFile(secretFile, []byte("hush\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	return &OIDC{
		Name: "Example ID", Issuer: server.URL, ClientID: "console", ClientSecretFile: secretFile,
		Roles: map[string]audit.Role{"soc": audit.Reviewer, "audit": audit.Auditor},
	}, server
}

func TestOIDCSignIn(t *testing.T) {
	config, _ := newIssuer(t, func(*idToken) {})
	s := openSite(t, t.TempDir(), config)
	id, p := s.pending(), s.visitor()
	p.get("sign-in").want(200, "Sign in with Example ID")
	p.get("oidc/start?next=/console/decisions/"+id).want(200, "reviewer-a@example.net reviewer", "Your review")
	p.post("decisions/"+id+"/review", "act", "approve", "revision", "0", "reason", "Clear.").want(200, "Approve by reviewer-a@example.net")
	if s.wait(oidcLifetime); !p.get("").signedOut() {
		t.Error("the session outlived its hour")
	}
}

func TestOIDCRefusals(t *testing.T) {
	for name, c := range map[string]struct {
		alter  func(*idToken)
		status int
	}{
		"another key":      {func(id *idToken) { id.key = newKey() }, 502},
		"another issuer":   {func(id *idToken) { id.Issuer += "/other" }, 502},
		"another audience": {func(id *idToken) { id.Audience = "other" }, 502},
		"another party":    {func(id *idToken) { id.Party = "other" }, 502},
		"another nonce":    {func(id *idToken) { id.Nonce = "other" }, 502},
		"expired":          {func(id *idToken) { id.Expires -= 7200 }, 502},
		"unverified":       {func(id *idToken) { id.Verified = false }, 403},
		"nameless":         {func(id *idToken) { id.Email = "" }, 403},
		"no role":          {func(id *idToken) { id.Groups = []string{"other"} }, 403},
	} {
		t.Run(name, func(t *testing.T) {
			config, _ := newIssuer(t, c.alter)
			p := openSite(t, t.TempDir(), config).visitor()
			if p.get("oidc/start").want(c.status, "Not done"); !p.get("").signedOut() {
				t.Error("the visitor is signed in")
			}
		})
	}
}

func TestOIDCCallbackBelongsToOneBrowser(t *testing.T) {
	config, _ := newIssuer(t, func(*idToken) {})
	s := openSite(t, t.TempDir(), config)
	begin := func() (*person, string) {
		p := s.visitor()
		p.CheckRedirect = func(req *http.Request, _ []*http.Request) error {
			if req.URL.Path == callbackPath {
				return http.ErrUseLastResponse
			}
			return nil
		}
		return p, must(p.get("oidc/start").Location()).RequestURI()
	}
	first, callback := begin()
	second, _ := begin()
	s.visitor().get(callback).want(403, "not begun in this browser")
	second.get(callback).want(403, "not begun in this browser")
	first.get(callback).want(200, "Review queue")
	first.get(callback).want(403)
}

func TestTokensWorkWhileTheProviderIsDown(t *testing.T) {
	config, server := newIssuer(t, nil)
	server.Close()
	s := openSite(t, t.TempDir(), config)
	s.visitor().get("oidc/start").want(502, "could not be reached")
	s.signIn("admin-a", audit.Admin)
}

func TestOIDCConfiguration(t *testing.T) {
	for field, spoil := range map[string]func(*OIDC){
		"issuer":             func(c *OIDC) { c.Issuer = "http://id.example" },
		"redirect_url":       func(c *OIDC) { c.RedirectURL = "https://console.example/" },
		"client_id":          func(c *OIDC) { c.ClientID = "" },
		"client_secret_file": func(c *OIDC) { c.ClientSecretFile = filepath.Join(t.TempDir(), "absent") },
		"roles":              func(c *OIDC) { c.Roles["bots"] = audit.Remediator },
	} {
		config := OIDC{Issuer: "https://id.example", ClientID: "a", RedirectURL: "https://console.example" + callbackPath, Roles: map[string]audit.Role{"a": audit.Admin}}
		spoil(&config)
		if _, err := newProvider(config); err == nil || !strings.HasPrefix(err.Error(), field+":") {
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
