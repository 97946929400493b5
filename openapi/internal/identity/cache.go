package identity

import (
	"bytes"
	"fmt"
	"io"
	"net/http"
	"sync"
	"sync/atomic"
	"time"
)

const (
	// askEvery is also how long a provider's new key may go unrecognised.
	askEvery         = 5 * time.Second
	maxDocumentBytes = 1 << 20
)

// A documentCache repeats the answer to a GET for a while, even a failure. go-oidc
// fetches the keys for every signature that it cannot verify, so without this anyone
// could make the service flood the provider.
type documentCache struct {
	mu      sync.Mutex
	answers map[string]*answer
	latest  atomic.Pointer[answer]
}

type answer struct {
	at       time.Time
	response http.Response
	body     []byte
	err      error
}

func (a *answer) fresh() bool { return a != nil && time.Since(a.at) < askEvery }

func (c *documentCache) RoundTrip(r *http.Request) (*http.Response, error) {
	if r.Method != http.MethodGet {
		return http.DefaultTransport.RoundTrip(r)
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	a := c.answers[r.URL.String()]
	if !a.fresh() {
		if a = fetch(r); c.answers == nil {
			c.answers = map[string]*answer{}
		}
		c.answers[r.URL.String()] = a
		c.latest.Store(a)
	}
	if a.err != nil {
		return nil, a.err
	}
	response := a.response
	response.Body = io.NopCloser(bytes.NewReader(a.body))
	return &response, nil
}

func fetch(r *http.Request) *answer {
	response, err := http.DefaultTransport.RoundTrip(r)
	if err != nil {
		return &answer{at: time.Now(), err: err}
	}
	defer response.Body.Close()
	body, err := io.ReadAll(io.LimitReader(response.Body, maxDocumentBytes))
	if response.StatusCode >= http.StatusBadRequest {
		err = fmt.Errorf("%s answered %s", r.URL, response.Status)
	}
	return &answer{time.Now(), *response, body, err}
}

// outage returns the error of the latest fetch, if that was a moment ago.
func (c *documentCache) outage() error {
	if a := c.latest.Load(); a.fresh() {
		return a.err
	}
	return nil
}
