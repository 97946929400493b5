package client

import (
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"net/url"

	"github.com/slicecert/slicecert/audit/report"
	"github.com/slicecert/slicecert/audit/verify"
	"github.com/slicecert/slicecert/engine"
)

// A Lead is the service's unsigned word that a report permits an action. Act only on
// [Client.Permission].
type Lead struct {
	ID           string `json:"id"`
	Action       string `json:"action"`
	Target       string `json:"target"`
	PolicyDigest string `json:"policy_digest"`
}

// Leads lists the reports that are said to permit an action now.
func (c *Client) Leads(ctx context.Context) (leads []Lead, err error) {
	const mostPages = 100
	cursor := ""
	for range mostPages {
		var page struct {
			Items []Lead `json:"items"`
			Next  string `json:"next"`
		}
		if err := c.do(ctx, call{method: http.MethodGet, path: "/v1/permissions?limit=500&cursor=" + url.QueryEscape(cursor)}, &page); err != nil {
			return nil, err
		}
		if leads, cursor = append(leads, page.Items...), page.Next; cursor == "" {
			break
		}
	}
	return leads, nil
}

// ReportAction has a claim logged about the action that the report id permitted, and
// verifies the receipt. The detail is an error's text, if any. It is safe to repeat.
func (c *Client) ReportAction(ctx context.Context, id string, claim report.Claim, detail string) (*report.Action, *report.Receipt, error) {
	body, err := json.Marshal(struct {
		report.Claim
		Detail string `json:"detail,omitempty"`
	}{claim, fmt.Sprintf("%.2000s", detail)})
	if err != nil {
		return nil, nil, err
	}
	a := new(report.Action)
	receipt, err := c.logged(ctx, id, "/actions", body, a, func() bool { return a.Run == claim.Run && a.Deed == claim.Deed })
	if err != nil {
		return nil, nil, err
	}
	return a, receipt, nil
}

// JudgeOutcome has the service judge a run that was reported as done, and verifies the receipt.
// With a nil window the service uses its own telemetry. It is safe to repeat.
func (c *Client) JudgeOutcome(ctx context.Context, id, run string, w *engine.Window) (o *report.Outcome, receipt *report.Receipt, err error) {
	var body []byte
	if w != nil {
		if body, err = json.Marshal(w); err != nil {
			return nil, nil, err
		}
	}
	o = new(report.Outcome)
	if receipt, err = c.logged(ctx, id, "/actions/"+url.PathEscape(run)+"/outcome", body, o, func() bool { return o.Run == run }); err != nil {
		return nil, nil, err
	}
	return o, receipt, nil
}

// logged posts to a path below a report, and reads the statement that comes back into
// body, if it is authentic and the one asked for.
func (c *Client) logged(ctx context.Context, id, path string, request []byte, body report.Body, asked func() bool) (*report.Receipt, error) {
	var reply struct {
		Receipt report.Receipt `json:"receipt"`
	}
	if err := c.do(ctx, call{method: http.MethodPost, path: "/v1/attributions/" + url.PathEscape(id) + path, body: request}, &reply); err != nil {
		return nil, err
	}
	result, err := verify.Statement(&reply.Receipt, c.Trust, body.Type())
	if err != nil {
		return nil, err
	}
	if result.Statement.Decode(body) != nil || body.Head().Subject != id || !asked() {
		return nil, &verify.Failure{Step: verify.StepType, Err: fmt.Errorf("the %s that came back is not the one asked for", body.Type())}
	}
	return &reply.Receipt, nil
}
