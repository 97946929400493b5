// Package witness has a log's checkpoints cosigned, by c2sp.org/tlog-witness.
package witness

import (
	"context"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"sync"
	"time"

	"golang.org/x/mod/sumdb/note"

	"github.com/slicecert/slicecert/audit"
	"github.com/slicecert/slicecert/audit/report"
)

const (
	timeout = 5 * time.Second
	// interval is the least time between rounds.
	interval = time.Second
	// longestRest is the most that a failing witness is left alone for.
	longestRest = time.Minute
	maxReply    = 64 << 10
)

// A Submitter sends one checkpoint to all witnesses in each round, so that their
// cosignatures can make a quorum. It runs apart from every decision.
type Submitter struct {
	ledger    *audit.Ledger
	log       *slog.Logger
	client    *http.Client
	witnesses []*witness
}

type witness struct {
	url string
	key note.Verifier
	// seen is the size that the witness is thought to have, and kept the size up to
	// which its cosignature is stored.
	seen, kept int64
	rest       time.Duration
	restUntil  time.Time
}

// New returns a Submitter with no witnesses.
func New(ledger *audit.Ledger, log *slog.Logger) *Submitter {
	stay := func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	return &Submitter{ledger: ledger, log: log, client: &http.Client{Timeout: timeout, CheckRedirect: stay}}
}

// Add adds the witness with this submission prefix and verifier key.
func (s *Submitter) Add(prefix, key string) error {
	if u, err := url.Parse(prefix); err != nil || u.Host == "" || (u.Scheme != "https" && u.Scheme != "http") {
		return fmt.Errorf("url: %q is not an http or https URL", prefix)
	}
	keys, err := report.Log{Witnesses: []string{key}}.Cosigners()
	if err != nil {
		return fmt.Errorf("key: %q is not a cosigner's verifier key", key)
	}
	s.witnesses = append(s.witnesses, &witness{url: strings.TrimSuffix(prefix, "/") + "/add-checkpoint", key: keys[0]})
	return nil
}

// Run makes rounds until ctx ends.
func (s *Submitter) Run(ctx context.Context) {
	for len(s.witnesses) > 0 && ctx.Err() == nil {
		if err := s.round(ctx); err != nil && ctx.Err() == nil {
			s.log.Error("cosigning failed", "error", err)
		}
		select {
		case <-time.After(interval):
		case <-ctx.Done():
		}
	}
}

func (s *Submitter) round(ctx context.Context) error {
	signed, err := s.ledger.Checkpoint(ctx)
	if err != nil {
		return err
	}
	text, _, _ := strings.Cut(signed, "\n\n")
	checkpoint, err := report.ParseCheckpoint(text + "\n")
	if err != nil {
		return err
	}
	var round sync.WaitGroup
	for _, w := range s.witnesses {
		if w.kept == checkpoint.N || time.Now().Before(w.restUntil) {
			continue
		}
		round.Go(func() {
			line, err := s.submit(ctx, w, signed, checkpoint.N)
			if err == nil {
				err = s.ledger.AddCosignatures(ctx, signed, []string{line})
			}
			if err == nil {
				w.kept, w.rest = checkpoint.N, 0
			} else if ctx.Err() == nil {
				w.rest = min(2*w.rest+interval, longestRest)
				w.restUntil = time.Now().Add(w.rest)
				s.log.Warn("a cosigner did not sign", "witness", w.key.Name(), "error", err)
			}
		})
	}
	round.Wait()
	return nil
}

// submit returns the witness's verified signature line. A 409 tells us the size that
// the witness has, from which we try once more.
func (s *Submitter) submit(ctx context.Context, w *witness, signed string, size int64) (string, error) {
	for tries := 0; ; tries++ {
		if w.seen > size {
			seen := w.seen
			w.seen = 0
			return "", fmt.Errorf("it has seen %d entries, and this checkpoint has %d: another replica is ahead, or the ledger was rolled back", seen, size)
		}
		status, reply, err := s.post(ctx, w, signed, size)
		if err != nil {
			return "", err
		}
		if status == http.StatusOK {
			w.seen = size
			return cosignature(signed, reply, w.key)
		}
		seen, err := strconv.ParseUint(strings.TrimSpace(reply), 10, 63)
		if status != http.StatusConflict || err != nil || tries > 0 {
			return "", fmt.Errorf("it answered %d %.200q", status, reply)
		}
		w.seen = int64(seen)
	}
}

func (s *Submitter) post(ctx context.Context, w *witness, signed string, size int64) (status int, reply string, err error) {
	proof, err := s.ledger.Consistency(ctx, w.seen, size)
	if err != nil {
		return 0, "", err
	}
	body := fmt.Sprintf("old %d\n", w.seen)
	for _, hash := range proof {
		body += hash.String() + "\n"
	}
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, w.url, strings.NewReader(body+"\n"+signed))
	if err != nil {
		return 0, "", err
	}
	response, err := s.client.Do(request)
	if err != nil {
		return 0, "", err
	}
	defer response.Body.Close()
	data, err := io.ReadAll(io.LimitReader(response.Body, maxReply))
	return response.StatusCode, string(data), err
}

// cosignature picks the key's line from a witness's reply, if it signs this checkpoint.
func cosignature(signed, reply string, key note.Verifier) (string, error) {
	text, _, _ := strings.Cut(signed, "\n\n")
	for line := range strings.Lines(reply) {
		if n, err := note.Open([]byte(text+"\n\n"+line), note.VerifierList(key)); err == nil && n.Text == text+"\n" {
			return line, nil
		}
	}
	return "", fmt.Errorf("its reply has no valid cosignature by the configured key")
}
