package openapi

import (
	"encoding/json"
	"net/http"
	"strings"
	"testing"

	"github.com/slicecert/slicecert/audit"
	"github.com/slicecert/slicecert/engine/simulate"
	"github.com/slicecert/slicecert/openapi/internal/testissuer"
)

func startWithIssuer(t *testing.T) (*service, *testissuer.Issuer) {
	issuer := testissuer.Start(t, nil)
	config, err := ParseConfig([]byte(`oidc: {issuer: "` + issuer.URL + `", audience: slicecert-api, roles: {soc: reviewer, soar: remediator}}`))
	check(t, err)
	return start(t, config), issuer
}

func TestOIDCBearerTokens(t *testing.T) {
	s, issuer := startWithIssuer(t)
	call := func(request string, body []byte, alter func(*testissuer.Claims)) response {
		return s.call("", request, body, "Authorization", "Bearer "+issuer.Token(alter))
	}
	window, err := json.Marshal(simulated(t, simulate.Config{}, 1))
	check(t, err)
	var c certified
	call("POST /v1/attributions", window, nil).expect(t, http.StatusForbidden)
	call("POST /v1/attributions", window, func(c *testissuer.Claims) { c.Groups = []string{"soar"} }).expect(t, http.StatusCreated, &c)

	review, approval := "POST /v1/attributions/"+c.ID+"/reviews", []byte(`{"act": "approve", "reason": "Clear."}`)
	if own := call(review, approval, nil).expect(t, http.StatusForbidden); !strings.Contains(string(own.body), "their own request") {
		t.Errorf("approving one's own request gave %s", own.body)
	}
	call(review, approval, func(c *testissuer.Claims) { c.Email = "reviewer-b@example.net" }).expect(t, http.StatusCreated)

	call("GET /v1/queue", nil, func(c *testissuer.Claims) { c.Audience = "other" }).expect(t, http.StatusUnauthorized)
	call("GET /v1/queue", nil, func(c *testissuer.Claims) { c.Groups = nil }).expect(t, http.StatusForbidden)
	if page := s.call("", "GET /", nil); !strings.Contains(string(page.body), "Sign in with a token") || strings.Contains(string(page.body), "oidc") {
		t.Errorf("with no client_id, the first page is %s", page.body)
	}
}

func TestOwnTokensOutliveTheProvider(t *testing.T) {
	s, issuer := startWithIssuer(t)
	issuer.Close()
	s.call("", "GET /v1/queue", nil, "Authorization", "Bearer "+issuer.Token()).expect(t, http.StatusServiceUnavailable)
	s.call("", "GET /v1/queue", nil, "Authorization", "Bearer "+audit.TokenPrefix+"WRONG").expect(t, http.StatusUnauthorized)
	s.call(audit.Auditor, "GET /v1/queue", nil).expect(t, http.StatusOK)
}
