package openapi

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"mime"
	"mime/multipart"
	"net/http"
	"slices"

	"github.com/danielgtaylor/huma/v2"
	"github.com/danielgtaylor/huma/v2/adapters/humago"

	"github.com/slicecert/slicecert/engine"
	"github.com/slicecert/slicecert/engine/telemetry"
	"github.com/slicecert/slicecert/openapi/internal/admission"
)

// smallBytes is the largest body that is read outside the large lane.
const smallBytes = 1 << 20

// A rawInput gives a handler its request, to read with a strict reader of our own.
// huma would parse a window twice, and let duplicate keys through.
type rawInput struct{ request *http.Request }

func (in *rawInput) Resolve(ctx huma.Context) []error {
	in.request, _ = humago.Unwrap(ctx)
	return nil
}

// readBody returns a body of at most limit bytes, with the ticket in the lane that
// it calls for. A large body is not read until it has a place, which bounds memory.
func (s *Server) readBody(ctx context.Context, r *http.Request, limit int, ticket *admission.Ticket) ([]byte, error) {
	tooLarge := &engine.InputError{Reason: fmt.Sprintf("the body is over the limit of %d bytes", limit), TooLarge: true}
	if r.ContentLength > int64(limit) {
		return nil, tooLarge
	}
	var body bytes.Buffer
	read := func(upTo int) error {
		body.Grow(max(int(min(r.ContentLength, int64(upTo)))-body.Len(), 0) + bytes.MinRead)
		if _, err := body.ReadFrom(io.LimitReader(r.Body, int64(upTo+1-body.Len()))); err != nil {
			return unreadable(err)
		}
		return nil
	}
	if err := read(smallBytes); err != nil {
		return nil, err
	}
	if body.Len() <= smallBytes {
		return body.Bytes(), ticket.Enter(ctx, s.small)
	}
	if err := ticket.Enter(ctx, s.large); err != nil {
		return nil, err
	}
	if err := read(limit); err != nil {
		return nil, err
	}
	if body.Len() > limit {
		return nil, tooLarge
	}
	return body.Bytes(), nil
}

// telemetryFiles returns the body as one file or, if it is a multipart form, as
// its parts. The part named "mapping" is returned apart.
func telemetryFiles(contentType string, body []byte) (files []telemetry.File, mapping []byte, err error) {
	kind, parameters, _ := mime.ParseMediaType(contentType)
	if kind != "multipart/form-data" {
		return []telemetry.File{{Data: body}}, nil, nil
	}
	// One file too many is enough for telemetry.Read to refuse them.
	for parts := multipart.NewReader(bytes.NewReader(body), parameters["boundary"]); len(files) <= telemetry.MaxFiles; {
		part, err := parts.NextPart()
		if errors.Is(err, io.EOF) && len(files) > 0 {
			break
		}
		var data []byte
		if err == nil {
			data, err = io.ReadAll(part)
		}
		if err != nil {
			return nil, nil, &engine.InputError{Reason: "the multipart body is malformed, cut short, or has no file"}
		}
		if part.FormName() == "mapping" {
			mapping = data
		} else {
			files = append(files, telemetry.File{Name: part.FileName(), Data: data})
		}
	}
	return files, mapping, nil
}

// anyPacked reports whether a file is gzipped, and so of unknown size.
func anyPacked(files []telemetry.File) bool {
	return slices.ContainsFunc(files, func(f telemetry.File) bool { return bytes.HasPrefix(f.Data, []byte("\x1f\x8b")) })
}
