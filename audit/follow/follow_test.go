package follow

import (
	"bytes"
	"context"
	"crypto/ed25519"
	"crypto/rand"
	"encoding/json"
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/transparency-dev/merkle/compact"
	"github.com/transparency-dev/merkle/proof"
	"github.com/transparency-dev/merkle/rfc6962"
	"golang.org/x/mod/sumdb/note"
	"golang.org/x/mod/sumdb/tlog"

	"github.com/slicecert/slicecert/audit"
	"github.com/slicecert/slicecert/audit/internal/jws"
	"github.com/slicecert/slicecert/audit/report"
	"github.com/slicecert/slicecert/audit/verify"
	"github.com/slicecert/slicecert/engine/simulate"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// An operator owns the keys, and serves whatever log it likes. Its tree comes from
// another implementation than ours.
type operator struct {
	ledger   *audit.Ledger
	key      ed25519.PrivateKey
	logKey   note.Signer
	trust    *report.Trust
	log      []string
	served   func(log []string) []string
	evidence error
}

// The entries of a new operator's log, after its key and policy.
const firstReport, halt, secondReport = 2, 3, 4

func newOperator(t testing.TB) *operator {
	o := &operator{key: ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize)), served: slices.Clone[[]string]}
	o.ledger = must(audit.Open(t.Context(), t.TempDir(), audit.Options{Signer: o.key, Origin: "log.example"}))
	t.Cleanup(func() { o.ledger.Close() })
	request := audit.Request{Window: must(simulate.Run(simulate.Config{Slices: 4}, 1)).Window}
	must(o.ledger.Certify(t.Context(), request))
	must(o.ledger.Halt(t.Context(), officer))
	must(o.ledger.Certify(t.Context(), request))
	secret, public, _ := note.GenerateKey(rand.Reader, "log.example")
	o.log, o.trust, o.logKey = must(o.ledger.Statements(t.Context(), 0)), must(o.ledger.Trust(t.Context())), must(note.NewSigner(secret))
	o.trust.Log.Keys = []string{public}
	return o
}

func (o *operator) root() []byte {
	tree := (&compact.RangeFactory{Hash: rfc6962.DefaultHasher.HashChildren}).NewEmptyRange(0)
	for _, text := range o.log {
		digest := digestOf(text)
		must(0, tree.Append(rfc6962.DefaultHasher.HashLeaf(digest[:]), nil))
	}
	return must(tree.GetRootHash(nil))
}

func (o *operator) Checkpoint(context.Context) (string, error) {
	c := report.Checkpoint{Origin: "log.example", Tree: tlog.Tree{N: int64(len(o.log)), Hash: tlog.Hash(o.root())}}
	return string(must(note.Sign(&note.Note{Text: c.String()}, o.logKey))), nil
}

func (o *operator) Tile(_ context.Context, t tlog.Tile) (bundle []byte, _ error) {
	for _, text := range o.log[t.N*256:][:t.W] {
		digest := digestOf(text)
		bundle = append(append(bundle, 0, 32), digest[:]...)
	}
	return bundle, nil
}

func (o *operator) Statements(_ context.Context, from int64) ([]string, error) {
	served := o.served(slices.Clone(o.log))
	return served[min(int(from), len(served)):min(int(from)+3, len(served))], nil
}

func (o *operator) Evidence(ctx context.Context, id string) ([]byte, error) {
	if o.evidence != nil {
		return nil, o.evidence
	}
	return o.ledger.Evidence(ctx, id)
}

// forge signs an entry again with some of its text changed.
func (o *operator) forge(index int, old, new string) {
	s := must(report.ParseStatement(o.log[index]))
	o.log[index] = must(jws.Sign(o.key, s.KeyID, s.Type.MediaType(), bytes.Replace(s.Payload, []byte(old), []byte(new), 1)))
}

var officer = audit.Details{By: "officer", Reason: "asked"}

func (o *operator) id(index int) string { return must(report.ParseStatement(o.log[index])).ID }

// erase erases the first report's evidence, and returns the erasure's index.
func (o *operator) erase() int {
	erasure := must(o.ledger.Erase(context.Background(), audit.EraseRequest{ID: o.id(firstReport), Details: officer, Early: true}))
	o.log = must(o.ledger.Statements(context.Background(), 0))
	return int(erasure.Index)
}

// audit runs with the state kept as JSON, as between runs of the command.
func (o *operator) audit(t *testing.T, state *State) *Result {
	t.Helper()
	kept := new(State)
	must(0, json.Unmarshal(must(json.Marshal(state)), kept))
	result, err := Run(t.Context(), o, o.trust, kept, Options{Replay: true})
	if *state = *kept; err != nil {
		t.Fatal(err)
	}
	return result
}

func hashes(all []tlog.Hash) (out [][]byte) {
	for _, h := range all {
		out = append(out, h[:])
	}
	return out
}

func TestAnHonestLedgerIsSoundAcrossRunsAndKeys(t *testing.T) {
	ledger, state := must(audit.Open(t.Context(), t.TempDir(), audit.Options{})), new(State)
	defer ledger.Close()
	trust := must(ledger.Trust(t.Context()))
	for round, halts := range []int{0, 260} {
		c := must(ledger.Certify(t.Context(), audit.Request{Window: must(simulate.Run(simulate.Config{Slices: 4}, 1)).Window}))
		must(ledger.RotateKey(t.Context(), audit.NewKey{}))
		for range halts {
			must(ledger.Halt(t.Context(), officer))
		}
		if round == 1 {
			must(ledger.Erase(t.Context(), audit.EraseRequest{ID: c.ID, Details: officer, Early: true}))
		}
		before := state.Size
		r := must(Run(t.Context(), ledger, trust, state, Options{Replay: true}))
		if len(r.Findings) > 0 || r.Checked != r.Entries-before || r.Erased != int64(round) || r.Replayed != int64(1-round) {
			t.Errorf("round %d: %+v", round, r)
		}
	}
}

func TestAFirstAuditCatchesEachLie(t *testing.T) {
	for _, c := range []struct {
		kind   Kind
		detail string
		cheat  func(o *operator)
	}{
		{Withheld, "entry 3: it is logged", func(o *operator) { o.served = func(log []string) []string { return log[:halt] } }},
		{Withheld, "entry 3: it is logged", func(o *operator) { o.served = func(log []string) []string { return slices.Delete(log, halt, halt+1) } }},
		{Withheld, "no erasure is logged", func(o *operator) { o.evidence = verify.ErrErased }},
		{Withheld, "evidence is not handed out", func(o *operator) { o.evidence = errors.New("mislaid") }},
		{Invalid, "during a halt", func(o *operator) { o.forge(secondReport, `"decision":"review"`, `"decision":"allow"`) }},
		{Invalid, "replay fails", func(o *operator) { o.forge(firstReport, `"status":"not_applicable"`, `"status":"holds"`) }},
		{Invalid, "dated before", func(o *operator) { o.forge(halt, `"issued_at":"20`, `"issued_at":"19`) }},
		{Invalid, "was not logged before", func(o *operator) { o.log = slices.Delete(o.log, 1, 2) }},
		{Invalid, "signature", func(o *operator) { _, o.key, _ = ed25519.GenerateKey(nil); o.forge(halt, "", "") }},
		{Untrusted, "no log key", func(o *operator) { o.trust.Log = must(o.ledger.Trust(context.Background())).Log }},
		{Invalid, "ID does not hold its time", func(o *operator) { o.forge(halt, `"id":"01`, `"id":"00`) }},
		{Invalid, "not marked as an early", func(o *operator) { o.forge(o.erase(), `"early":true`, `"early":false`) }},
		{Invalid, "not marked as an early", func(o *operator) { o.forge(o.erase(), `"request"`, `"expiry"`) }},
		{Invalid, "under a legal hold", func(o *operator) {
			must(o.ledger.Hold(context.Background(), o.id(firstReport), true, officer))
			release := must(o.ledger.Hold(context.Background(), o.id(firstReport), false, officer))
			o.erase()
			o.forge(int(release.Index), `"held":false`, `"held":true`)
		}},
		{Untrusted, "ends key", func(o *operator) { o.trust.Keys[0].UntilIndex = new(int64(halt)) }},
		{Untrusted, "begins with the key", func(o *operator) {
			must(o.ledger.RotateKey(context.Background(), audit.NewKey{}))
			o.log, o.trust.Keys = must(o.ledger.Statements(context.Background(), 0)), must(o.ledger.Trust(context.Background())).Keys[1:]
		}},
		{Untrusted, "not among those", func(o *operator) { o.trust.Keys[0].ID = "pinned" }},
	} {
		o := newOperator(t)
		c.cheat(o)
		findings := o.audit(t, new(State)).Findings
		if len(findings) == 0 || findings[0].Kind != c.kind || !strings.Contains(findings[0].Detail, c.detail) {
			t.Fatalf("want %s %q, got %.900v", c.kind, c.detail, must(json.Marshal(findings)))
		}
		if f := findings[0]; f.Index != nil {
			leaf := rfc6962.DefaultHasher.HashLeaf(f.Hash[:])
			if err := proof.VerifyInclusion(rfc6962.DefaultHasher, uint64(*f.Index), uint64(len(o.log)), leaf, hashes(f.Hashes), o.root()); err != nil {
				t.Errorf("%s: the saved proof: %v", c.detail, err)
			}
		}
	}
}

func TestAWithheldStatementIsAskedForAgain(t *testing.T) {
	o, state := newOperator(t), new(State)
	o.served = func(log []string) []string { return log[:halt] }
	if first, again := o.audit(t, state), o.audit(t, state); len(first.Findings) != 1 || len(again.Findings) != 1 {
		t.Fatalf("%+v, then %+v", first, again)
	}
	o.served = slices.Clone[[]string]
	if r := o.audit(t, state); len(r.Findings) > 0 || r.Checked != 2 {
		t.Errorf("%+v", r)
	}
}

func TestAFalseErasureIsRememberedAcrossRuns(t *testing.T) {
	o, state := newOperator(t), new(State)
	o.evidence, o.served = verify.ErrErased, func(log []string) []string { return log[:halt] }
	o.audit(t, state)
	o.evidence, o.served = nil, slices.Clone[[]string]
	if f := o.audit(t, state).Findings; len(f) != 1 || *f[0].Index != firstReport || !strings.Contains(f[0].Detail, "no erasure is logged") {
		t.Errorf("%+v", f)
	}
	if f := o.audit(t, state).Findings; len(f) > 0 {
		t.Errorf("reported twice: %+v", f)
	}
}

func TestALaterErrorKeepsTheFindings(t *testing.T) {
	o, state := newOperator(t), new(State)
	o.forge(firstReport, `"id":"01`, `"id":"00`)
	o.evidence = ErrUnreachable
	r, err := Run(t.Context(), o, o.trust, state, Options{Replay: true})
	if !errors.Is(err, ErrUnreachable) || r == nil || len(r.Findings) != 1 || len(r.Findings[0].Hashes) == 0 || state.Size != 0 {
		t.Errorf("%+v, with %v, leaving %+v", r, err, state)
	}
}

func TestRollbackAndForkAreProved(t *testing.T) {
	o, state := newOperator(t), new(State)
	whole := slices.Clone(o.log)
	o.log = whole[:secondReport]
	o.audit(t, state)
	pinned := *state

	o.log = whole[:halt]
	if f := o.audit(t, state).Findings; len(f) != 1 || f[0].Kind != Rollback || f[0].Earlier != pinned.Checkpoint {
		t.Errorf("%+v", f)
	}
	for _, size := range []int{secondReport, secondReport + 1} {
		o.log = slices.Clone(whole[:size])
		o.forge(halt, `"halted":true`, `"halted":false`)
		f := o.audit(t, state).Findings
		if len(f) != 1 || f[0].Kind != Fork || *f[0].Hash == pinned.Root || state.Checkpoint != pinned.Checkpoint {
			t.Fatalf("size %d: %+v", size, f)
		}
		if err := proof.VerifyConsistency(rfc6962.DefaultHasher, secondReport, uint64(size), hashes(f[0].Hashes), f[0].Hash[:], o.root()); err != nil {
			t.Errorf("size %d: the saved proof: %v", size, err)
		}
	}
}

// A damaged state file gives an error or a finding, never a panic.
func FuzzState(f *testing.F) {
	o, state := newOperator(f), new(State)
	whole := o.log
	o.log = whole[:halt]
	must(Run(f.Context(), o, o.trust, state, Options{}))
	o.log = whole
	for _, entries := range []int64{halt, -1, 1 << 62} {
		state.History.Entries = entries
		f.Add(must(json.Marshal(state)))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		var state State
		if json.Unmarshal(data, &state) != nil {
			return
		}
		if r, err := Run(t.Context(), o, o.trust, &state, Options{}); err == nil && len(r.Findings) == 0 && state.Root != tlog.Hash(o.root()) {
			t.Errorf("a sound audit ended at %+v", state)
		}
	})
}
