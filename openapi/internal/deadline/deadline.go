// Package deadline cuts off clients that send or read too slowly, without
// limiting how long a request may take to compute.
package deadline

import (
	"io"
	"net/http"
	"time"
)

// leastRate is the bytes a second that a client must keep up, after its grace.
const leastRate = 256 << 10

// Handler gives each request's body, and each write of its response, the grace
// period plus the time that its size takes at the least rate.
func Handler(next http.Handler, grace time.Duration) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		// Setting a deadline fails only where there is no connection to protect.
		control := http.NewResponseController(w)
		b := &body{ReadCloser: r.Body, control: control, credit: grace}
		if r.ContentLength != 0 {
			_ = control.SetReadDeadline(time.Now().Add(grace))
			r = r.WithContext(r.Context())
			r.Body = b
		}
		next.ServeHTTP(&writer{w, control, grace}, r)
		// These cover the last flush, and the draining of a body left unread.
		_ = control.SetWriteDeadline(time.Now().Add(grace))
		if r.ContentLength != 0 && !b.done {
			_ = control.SetReadDeadline(time.Now().Add(max(b.credit, 0)))
		}
	})
}

func timeFor(bytes int) time.Duration { return time.Duration(bytes) * time.Second / leastRate }

// A body counts only the time spent waiting for the client, and not that in a queue.
type body struct {
	io.ReadCloser
	control *http.ResponseController
	credit  time.Duration
	done    bool
}

func (b *body) Read(p []byte) (int, error) {
	if b.done {
		return 0, io.EOF
	}
	start := time.Now()
	_ = b.control.SetReadDeadline(start.Add(b.credit))
	n, err := b.ReadCloser.Read(p)
	b.credit += timeFor(n) - time.Since(start)
	if b.done = err == io.EOF; err == nil || b.done {
		// A deadline that passed while nobody was reading would cancel the request.
		_ = b.control.SetReadDeadline(time.Time{})
	}
	return n, err
}

type writer struct {
	http.ResponseWriter
	control *http.ResponseController
	grace   time.Duration
}

func (w *writer) Write(p []byte) (int, error) {
	_ = w.control.SetWriteDeadline(time.Now().Add(w.grace + timeFor(len(p))))
	return w.ResponseWriter.Write(p)
}

func (w *writer) Unwrap() http.ResponseWriter { return w.ResponseWriter }
