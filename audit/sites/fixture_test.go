package sites_test

import (
	"crypto/ed25519"
	"crypto/rand"
	"crypto/sha256"
	"encoding/json"
	"maps"
	"slices"
	"strings"
	"testing"
	"time"

	"golang.org/x/mod/sumdb/note"
	"golang.org/x/mod/sumdb/tlog"

	"github.com/slicecert/slicecert/audit/internal/jws"
	"github.com/slicecert/slicecert/audit/report"
	"github.com/slicecert/slicecert/audit/sites"
	"github.com/slicecert/slicecert/certs"
	"github.com/slicecert/slicecert/engine"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

var start = time.Date(2026, 1, 5, 9, 0, 0, 0, time.UTC)

func at(seconds float64) time.Time { return start.Add(time.Duration(seconds * 1e9)) }

// A signer signs whatever it is given, as the only entry of its log.
type signer struct {
	trust *report.Trust
	key   ed25519.PrivateKey
	log   note.Signer
}

func newSigner(origin string) *signer {
	_, key, _ := ed25519.GenerateKey(nil)
	private, public, _ := note.GenerateKey(rand.Reader, origin)
	trust := &report.Trust{Keys: []report.Key{must(report.NewKey(key.Public()))}, Log: report.Log{Origin: origin, Keys: []string{public}}}
	return &signer{trust, key, must(note.NewSigner(private))}
}

func (s *signer) sign(body report.Body) *report.Receipt {
	*body.Head() = report.Envelope{Format: body.Type().Format(), ID: report.NewID(at(60)), IssuedAt: at(60), Issuer: s.trust.Log.Origin}
	return s.signPayload(body.Type(), must(json.Marshal(body)))
}

func (s *signer) signPayload(kind report.Type, payload []byte) *report.Receipt {
	text := must(jws.Sign(s.key, s.trust.Keys[0].ID, kind.MediaType(), payload))
	leaf := sha256.Sum256([]byte(text))
	checkpoint := report.Checkpoint{Origin: s.trust.Log.Origin, Tree: tlog.Tree{N: 1, Hash: tlog.RecordHash(leaf[:])}}
	proof := report.Proof{Checkpoint: string(must(note.Sign(&note.Note{Text: checkpoint.String()}, s.log)))}
	return &report.Receipt{Format: report.ReceiptFormat, Report: text, Proof: proof.String()}
}

// link returns a firm spread link such as "a>b", which began in the second after a time.
func link(ends string, seconds float64) engine.Link {
	from, to, _ := strings.Cut(ends, ">")
	return engine.Link{From: from, To: to, Kind: engine.SpreadLink, PHolm: 1e-6, Gamma: 0.6, Onset: engine.Onset{Earliest: at(seconds), Latest: at(seconds + 1)}}
}

// finding returns a report of 30 s whose certificates hold, with its first link as its path.
func finding(links ...engine.Link) *report.Report {
	r := new(report.Report)
	r.Outcome, r.Links = engine.NoPath, links
	r.Window = engine.Summary{Start: start, IntervalMS: 100, Samples: 300, ClockErrorMS: new(0.0)}
	r.Method.Version, r.Method.Profile, r.Method.Theta.TauCausal = "da-gc/2", engine.Robust, 0.15
	r.Certificates.FDR.Status, r.Certificates.KS.Status = certs.Holds, certs.Holds
	for _, l := range links {
		r.Window.Signals = append(r.Window.Signals, engine.Signal{Slice: l.From}, engine.Signal{Slice: l.To})
		r.Outcome, r.Path.Hops = engine.Attributed, []engine.Hop{{Link: links[0]}}
	}
	return r
}

// A fleet is some sites with exact clocks and logs of their own, and their receipts.
type fleet struct {
	sites    []sites.Site
	signers  map[string]*signer
	receipts map[string]*report.Receipt
	period   report.Period
}

func newFleet(names ...string) *fleet {
	f := &fleet{signers: map[string]*signer{}, receipts: map[string]*report.Receipt{}}
	for _, name := range names {
		f.signers[name] = newSigner("log.example/" + name)
		f.sites = append(f.sites, sites.Site{Name: name, Trust: f.signers[name].trust, ClockErrorMS: new(0.0)})
	}
	return f
}

func (f *fleet) give(name string, r *report.Report) *fleet {
	f.receipts[name] = f.signers[name].sign(r)
	return f
}

// joiner takes the receipts in the map's order, which varies.
func (f *fleet) joiner() *sites.Joiner {
	j := must(sites.NewJoiner(f.sites, f.period))
	for name, receipt := range f.receipts {
		must(0, j.Add(name, receipt))
	}
	return j
}

func (f *fleet) all() []*report.Receipt { return slices.Collect(maps.Values(f.receipts)) }

// join also demands that the join replays.
func (f *fleet) join(t *testing.T) *report.Join {
	t.Helper()
	join, hub := f.joiner().Join(), newSigner("log.example/hub")
	if _, err := sites.Replay(hub.sign(join), hub.trust, f.sites, f.all()); err != nil {
		t.Fatal(err)
	}
	return join
}

func pathOf(join *report.Join) string { return strings.Join(join.Path.Slices, ">") }

func assumes(join *report.Join, text string) bool {
	return strings.Contains(strings.Join(join.Assumptions, " "), text)
}
