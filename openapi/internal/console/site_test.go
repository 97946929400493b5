package console

import (
	"bytes"
	"html"
	"io"
	"log/slog"
	"mime/multipart"
	"net/http"
	"net/http/cookiejar"
	"net/http/httptest"
	"net/url"
	"os"
	"regexp"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/slicecert/slicecert/audit"
	"github.com/slicecert/slicecert/audit/report"
	"github.com/slicecert/slicecert/engine"
	"github.com/slicecert/slicecert/engine/simulate"
	"github.com/slicecert/slicecert/openapi/internal/identity"
	"github.com/slicecert/slicecert/policies"
)

// A site is a console on loopback, over a real ledger whose clock the test can move.
type site struct {
	*audit.Ledger
	t       *testing.T
	dir     string
	url     string
	console *Console
	ahead   atomic.Int64
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func newSite(t *testing.T) *site { return openSite(t, t.TempDir(), nil) }

func openSite(t *testing.T, dir string, sso *identity.Config) *site {
	s := &site{t: t, dir: dir}
	const age = 7 * 24 * time.Hour // of the log, so that a test can go back in time
	s.wait(-age)
	defer s.wait(age)
	s.Ledger = must(audit.Open(t.Context(), dir, audit.Options{Now: func() time.Time { return time.Now().Add(time.Duration(s.ahead.Load())) }}))
	t.Cleanup(func() { s.Close() })
	server := httptest.NewUnstartedServer(nil)
	s.url = "http://" + server.Listener.Addr().String()
	var provider *identity.Provider
	if sso != nil {
		sso.RedirectURL = s.url + identity.CallbackPath
		provider = must(identity.New(*sso))
	}
	s.console = must(New(s.Ledger, Options{
		Spec: must(os.ReadFile("../../openapi.json")), Provider: provider, Log: slog.New(slog.NewTextHandler(t.Output(), nil)),
	}))
	server.Config.Handler = s.console
	server.Start()
	t.Cleanup(server.Close)
	return s
}

func (s *site) wait(length time.Duration) { s.ahead.Add(int64(length)) }

func scenario(name string) *engine.Window {
	return must(simulate.Run(must(simulate.Named(name)), 1)).Window
}

func (s *site) certify(w *engine.Window, policy string) *audit.Certified {
	return must(s.Certify(s.t.Context(), audit.Request{Window: w, Policy: must(policies.Shipped(policy)), Requester: "remediator-a"}))
}

// pending returns the ID of a new decision that waits for a person.
func (s *site) pending() string {
	id := s.certify(scenario("plain"), "human-review").ID
	s.wantState(id, report.StatePending)
	return id
}

func (s *site) wantState(id string, want report.State) {
	s.t.Helper()
	if got := must(s.Decision(s.t.Context(), id)).State; got != want {
		s.t.Fatalf("the decision is %s, want %s", got, want)
	}
}

func (s *site) token(name string, role audit.Role) string {
	return must(s.CreateToken(s.t.Context(), name, role, 0))
}

// A person is a browser's cookies, and the form token of the last page seen.
type person struct {
	*http.Client
	t    *testing.T
	url  string
	csrf string
}

func (s *site) visitor() *person {
	return &person{Client: &http.Client{Jar: must(cookiejar.New(nil))}, t: s.t, url: s.url}
}

func (s *site) signIn(name string, role audit.Role) *person {
	s.t.Helper()
	p := s.visitor()
	p.signIn(s.token(name, role)).want(200, "Review queue")
	return p
}

func (p *person) signIn(token string) *reply {
	p.get("sign-in")
	return p.post("sign-in", "token", token)
}

type reply struct {
	*http.Response
	t    *testing.T
	body string
}

var csrfField = regexp.MustCompile(`name="csrf" value="([^"]+)"`)

func (p *person) do(req *http.Request) *reply {
	response := must(p.Do(req))
	defer response.Body.Close()
	r := &reply{response, p.t, string(must(io.ReadAll(response.Body)))}
	if match := csrfField.FindStringSubmatch(r.body); match != nil {
		p.csrf = match[1]
	}
	return r
}

func (p *person) get(path string) *reply {
	return p.do(must(http.NewRequest("GET", p.url+Prefix+strings.TrimPrefix(path, Prefix), nil)))
}

// form takes names and values in turn.
func (p *person) form(path string, fields ...string) *http.Request {
	values := url.Values{"csrf": {p.csrf}}
	for i := 0; i < len(fields); i += 2 {
		values.Set(fields[i], fields[i+1])
	}
	req := must(http.NewRequest("POST", p.url+Prefix+path, strings.NewReader(values.Encode())))
	req.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	return req
}

func (p *person) post(path string, fields ...string) *reply { return p.do(p.form(path, fields...)) }

func (p *person) upload(files map[string]string) *reply {
	var body bytes.Buffer
	form := multipart.NewWriter(&body)
	form.WriteField("csrf", p.csrf)
	for name, content := range files {
		io.WriteString(must(form.CreateFormFile(name, name+".json")), content)
	}
	form.Close()
	req := must(http.NewRequest("POST", p.url+Prefix+"verify", &body))
	req.Header.Set("Content-Type", form.FormDataContentType())
	return p.do(req)
}

var tag = regexp.MustCompile(`<[^>]*>`)

// text is the page as it reads.
func (r *reply) text() string {
	return strings.Join(strings.Fields(html.UnescapeString(tag.ReplaceAllString(r.body, ""))), " ")
}

func (r *reply) want(status int, texts ...string) *reply {
	r.t.Helper()
	if r.StatusCode != status {
		r.t.Fatalf("%s: status %d, want %d: %.600s", r.Request.URL.Path, r.StatusCode, status, r.text())
	}
	for _, text := range texts {
		if !strings.Contains(r.text(), text) {
			r.t.Errorf("%s lacks %q: %.600s", r.Request.URL.Path, text, r.text())
		}
	}
	return r
}

func (r *reply) without(texts ...string) *reply {
	r.t.Helper()
	for _, text := range texts {
		if strings.Contains(r.body, text) || strings.Contains(r.text(), text) {
			r.t.Errorf("%s has %q", r.Request.URL.Path, text)
		}
	}
	return r
}

var chosen = regexp.MustCompile(`<[^>]*\schecked`)

// unchosen demands that no answer is preselected.
func (r *reply) unchosen() *reply {
	r.t.Helper()
	if found := chosen.FindString(r.body); found != "" {
		r.t.Errorf("%s has %s", r.Request.URL.Path, found)
	}
	return r
}

func (r *reply) signedOut() bool { return r.Request.URL.Path == Prefix+"sign-in" }
