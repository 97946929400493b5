package client

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"net/http"
	"net/url"
	"slices"
	"time"

	"github.com/slicecert/slicecert/audit/report"
	"github.com/slicecert/slicecert/audit/verify"
	"github.com/slicecert/slicecert/internal/cite"
)

// Join sends one receipt a site, by the site's name, and returns the signed path across them
// with its receipt. A zero period takes the default. Errors are as for [Client.Certify].
//
// The join must be authentic, and cite these reports and no others. To recompute it, use
// sites.Replay. A join permits nothing.
func (c *Client) Join(ctx context.Context, receipts map[string]*report.Receipt, period report.Period) (*report.Join, *report.Receipt, error) {
	body, err := json.Marshal(struct {
		Receipts map[string]*report.Receipt `json:"receipts"`
	}{receipts})
	if err != nil {
		return nil, nil, err
	}
	query := url.Values{}
	if period != (report.Period{}) {
		query.Set("from", period.From.Format(time.RFC3339Nano))
		query.Set("until", period.Until.Format(time.RFC3339Nano))
	}
	var reply struct {
		Receipt report.Receipt `json:"receipt"`
	}
	if err := c.do(ctx, call{method: http.MethodPost, path: "/v1/joins?" + query.Encode(), key: rand.Text(), body: body}, &reply); err != nil {
		return nil, nil, err
	}
	result, err := verify.Statement(&reply.Receipt, c.Trust, report.TypeJoin)
	if err != nil {
		return nil, nil, err
	}
	join := new(report.Join)
	if result.Statement.Decode(join) != nil || !cites(join, receipts) || len(query) > 0 && !(join.Period.From.Equal(period.From) && join.Period.Until.Equal(period.Until)) {
		return nil, nil, &verify.Failure{Step: verify.StepEvidence, Err: errors.New("the join is of other receipts, or another period, than were sent")}
	}
	return join, &reply.Receipt, nil
}

func cites(join *report.Join, receipts map[string]*report.Receipt) bool {
	cited := slices.DeleteFunc(slices.Clone(join.Sites), func(s report.JoinSite) bool { return s.Status == report.SiteMissing })
	return len(cited) == len(receipts) && !slices.ContainsFunc(cited, func(s report.JoinSite) bool {
		r := receipts[s.Name]
		return r == nil || s.Digest != cite.Unverified(r) && s.Digest != (&report.Statement{JWS: r.Report}).Digest()
	})
}
