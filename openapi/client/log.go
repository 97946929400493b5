package client

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"

	"filippo.io/torchwood"
	"golang.org/x/mod/sumdb/tlog"

	"github.com/slicecert/slicecert/audit/follow"
	"github.com/slicecert/slicecert/audit/verify"
)

// Log returns the service's log, for package follow to audit. It needs an auditor's token.
func (c *Client) Log() follow.Source { return remoteLog{c} }

type remoteLog struct{ *Client }

func (l remoteLog) raw(ctx context.Context, path string) (data []byte, err error) {
	err = l.do(ctx, call{method: http.MethodGet, path: path}, &data)
	return data, err
}

func (l remoteLog) Checkpoint(ctx context.Context) (string, error) {
	data, err := l.raw(ctx, "/checkpoint")
	return string(data), err
}

func (l remoteLog) Tile(ctx context.Context, t tlog.Tile) ([]byte, error) {
	return l.raw(ctx, "/"+torchwood.TilePath(t))
}

func (l remoteLog) Statements(ctx context.Context, from int64) ([]string, error) {
	var page struct {
		Statements []string `json:"statements"`
	}
	err := l.do(ctx, call{method: http.MethodGet, path: fmt.Sprintf("/v1/statements?from=%d", from)}, &page)
	return page.Statements, err
}

func (l remoteLog) Evidence(ctx context.Context, id string) ([]byte, error) {
	data, err := l.raw(ctx, "/v1/attributions/"+url.PathEscape(id)+"/evidence")
	problem, _ := errors.AsType[*Problem](err)
	switch {
	case err == nil || (problem != nil && problem.Status == http.StatusNotFound):
		return data, err
	case problem != nil && problem.Status == http.StatusGone:
		return nil, verify.ErrErased
	}
	return nil, fmt.Errorf("%w: %w", follow.ErrUnreachable, err)
}
