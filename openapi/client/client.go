// Package client calls a slicecert service, and believes nothing that it says
// without checking it against a trust file obtained beforehand. It builds
// without cgo.
package client

import (
	"bytes"
	"cmp"
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/slicecert/slicecert/audit/report"
	"github.com/slicecert/slicecert/audit/verify"
	"github.com/slicecert/slicecert/engine"
)

// attempts is how often a request is made while the service says it is busy.
const attempts = 4

// A Client is safe for concurrent use, once its fields are set.
type Client struct {
	// URL is the service's, such as https://slicecert.example.net.
	URL   string
	Token string
	// Trust comes from the operator, never from the service itself.
	Trust *report.Trust
	// HTTP is http.DefaultClient if nil.
	HTTP *http.Client
}

// A Problem is the service's refusal (RFC 9457).
type Problem struct {
	Status int    `json:"status"`
	Title  string `json:"title"`
	Detail string `json:"detail"`

	retryAfter time.Duration
}

func (p *Problem) Error() string {
	return fmt.Sprintf("slicecert: %d %s: %s", p.Status, p.Title, p.Detail)
}

// An Attribution is an authentic report. That does not mean that it allows
// anything: ask Client.Permission.
type Attribution struct {
	// Report is read from the verified receipt.
	Report  *report.Report
	Receipt *report.Receipt
}

// CertifyOptions adjust a request. The zero value takes the service's defaults.
type CertifyOptions struct {
	Policy string
	// Method is the method's version, such as "da-gc/1".
	Method string
	// IdempotencyKey makes a repeat of the call return the first result. Without
	// one, a random key covers the call's own retries.
	IdempotencyKey string
	// Query holds any other parameters of POST /v1/attributions.
	Query url.Values
}

// Certify sends a window, and verifies the receipt that comes back. The error is
// a [*Problem] for a refusal, and a [*verify.Failure] for a false receipt.
//
// The report must be of a window with these slices and times, under this policy and
// method. That it is of these very samples rests on the connection, so use TLS.
func (c *Client) Certify(ctx context.Context, w *engine.Window, options CertifyOptions) (*Attribution, error) {
	body, err := json.Marshal(w)
	if err != nil {
		return nil, err
	}
	query := url.Values{}
	for name, values := range options.Query {
		query[name] = values
	}
	if options.Policy != "" {
		query.Set("policy", options.Policy)
	}
	if options.Method != "" {
		query.Set("method", options.Method)
	}
	a, err := c.attribution(ctx, call{http.MethodPost, "/v1/attributions?" + query.Encode(), cmp.Or(options.IdempotencyKey, rand.Text()), body})
	if err == nil && !answers(a.Report, w, query) {
		return nil, &verify.Failure{Step: verify.StepEvidence, Err: fmt.Errorf("the report %q is of another window, policy or method than was sent", a.Report.ID)}
	}
	return a, err
}

func answers(r *report.Report, w *engine.Window, query url.Values) bool {
	got, cut := r.Window, query.Has("from") || query.Has("to")
	return slices.EqualFunc(got.Signals, w.Slices, func(a engine.Signal, b engine.Slice) bool { return a.Slice == b.ID }) &&
		got.IntervalMS == w.IntervalMS && (cut || got.Start.Equal(w.Start) && got.Samples == w.Samples()) &&
		(!query.Has("policy") || slices.Contains([]string{r.Verdict.Policy.Name, r.Verdict.Policy.OfferedAs()}, query.Get("policy"))) &&
		(query.Get("method") == "" || r.Method.Version == query.Get("method"))
}

// Get fetches the report with this ID, and verifies its receipt.
func (c *Client) Get(ctx context.Context, id string) (*Attribution, error) {
	a, err := c.attribution(ctx, call{method: http.MethodGet, path: "/v1/attributions/" + url.PathEscape(id)})
	if err == nil && a.Report.ID != id {
		return nil, fmt.Errorf("slicecert: asked for the report %q, and got %q", id, a.Report.ID)
	}
	return a, err
}

func (c *Client) attribution(ctx context.Context, request call) (*Attribution, error) {
	var reply struct {
		Receipt report.Receipt `json:"receipt"`
	}
	if err := c.do(ctx, request, &reply); err != nil {
		return nil, err
	}
	result, err := verify.Receipt(&reply.Receipt, c.Trust)
	if err != nil {
		return nil, err
	}
	return &Attribution{result.Report, &reply.Receipt}, nil
}

// Permission answers "may I act?". It verifies the receipt, and fetches a signed
// status and any approval, so that an override or a halt is seen. Pin the policy's
// digest and the target in the requirement.
//
// Act only if the error is nil. It wraps [verify.ErrNotAllowed] if all is authentic
// and the answer is no.
func (c *Client) Permission(ctx context.Context, receipt *report.Receipt, requirement verify.Requirement) (*verify.Permission, error) {
	permission, _, err := c.PermissionAndStatus(ctx, receipt, requirement)
	return permission, err
}

// PermissionAndStatus is [Client.Permission], and also returns the status if all is authentic, so
// that the caller can tell why the answer is no.
func (c *Client) PermissionAndStatus(ctx context.Context, receipt *report.Receipt, requirement verify.Requirement) (*verify.Permission, *report.Status, error) {
	if c.Trust == nil {
		return nil, nil, errNoTrust
	}
	result, err := verify.Receipt(receipt, c.Trust)
	if err != nil {
		return nil, nil, err
	}
	var standing struct {
		JWS      string          `json:"jws"`
		Approval *report.Receipt `json:"approval"`
	}
	if err := c.do(ctx, call{method: http.MethodGet, path: "/v1/attributions/" + url.PathEscape(result.Report.ID) + "/status"}, &standing); err != nil {
		return nil, nil, err
	}
	if standing.JWS == "" {
		return nil, nil, errors.New("slicecert: the service gave no signed status")
	}
	requirement.Status, requirement.Approval = standing.JWS, cmp.Or(requirement.Approval, standing.Approval)
	permission, err := result.Allows(requirement)
	status := new(report.Status)
	if verify.Unlogged(standing.JWS, c.Trust, status) != nil || status.ReportDigest != result.Statement.Digest() {
		status = nil
	}
	return permission, status, err
}

var errNoTrust = errors.New("slicecert: the client has no trust file")

type call struct {
	method, path, key string
	body              []byte
}

// do makes a call, and repeats it when the service asks for that.
func (c *Client) do(ctx context.Context, request call, reply any) error {
	if c.Trust == nil {
		return errNoTrust
	}
	for attempt := 1; ; attempt++ {
		err := c.once(ctx, request, reply)
		problem, _ := errors.AsType[*Problem](err)
		if problem == nil || problem.retryAfter == 0 || attempt == attempts {
			return err
		}
		select {
		case <-time.After(problem.retryAfter):
		case <-ctx.Done():
			return errors.Join(err, ctx.Err())
		}
	}
}

func (c *Client) once(ctx context.Context, request call, reply any) error {
	r, err := http.NewRequestWithContext(ctx, request.method, strings.TrimSuffix(c.URL, "/")+request.path, bytes.NewReader(request.body))
	if err != nil {
		return err
	}
	r.Header.Set("Authorization", "Bearer "+c.Token)
	if request.body != nil {
		r.Header.Set("Content-Type", "application/json")
		r.Header.Set("Idempotency-Key", request.key)
	}
	response, err := cmp.Or(c.HTTP, http.DefaultClient).Do(r)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	body := json.NewDecoder(io.LimitReader(response.Body, 2*report.MaxReceiptBytes))
	if raw, ok := reply.(*[]byte); ok && response.StatusCode/100 == 2 {
		*raw, err = io.ReadAll(io.LimitReader(response.Body, report.MaxEvidenceBytes))
		return err
	} else if response.StatusCode/100 == 2 {
		return body.Decode(reply)
	}
	problem := &Problem{Title: http.StatusText(response.StatusCode)}
	_ = body.Decode(problem) // A proxy's refusal may not be JSON.
	problem.Status = response.StatusCode
	if seconds, err := strconv.Atoi(response.Header.Get("Retry-After")); err == nil {
		problem.retryAfter = time.Duration(min(max(seconds, 1), 30)) * time.Second
	}
	return problem
}
