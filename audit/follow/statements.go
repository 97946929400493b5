package follow

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"golang.org/x/mod/sumdb/tlog"

	"github.com/slicecert/slicecert/audit/report"
	"github.com/slicecert/slicecert/audit/verify"
)

const (
	// maxFindings ends a run early. The next one carries on from there.
	maxFindings = 20
	// maxLookahead is how far past the checkpoint an erasure is looked for.
	maxLookahead = 10_000
)

// A pass is the checking of statements, from the history's end towards the tree's.
type pass struct {
	*run
	page []string
}

type logged struct {
	index  int64
	digest tlog.Hash
	text   string
}

func (r *run) checkStatements(ctx context.Context) error {
	p, history := &pass{run: r}, &r.state.History
	checked, err := restore(r.state.HistoryEdge, history.Entries)
	if err != nil {
		return err
	}
	// The entries are read again here, so they must add up to the root again.
	all, stopped := checked.Trimmed(), false
	for digest, err := range r.entries(ctx, history.Entries) {
		if err != nil {
			return err
		}
		all.Append(digest[:])
		if all = all.Trimmed(); stopped || len(r.Findings) >= maxFindings {
			continue
		}
		if err := p.check(ctx, logged{index: history.Entries, digest: digest}); err != nil {
			return err
		}
		if stopped = history.Entries < all.Size(); !stopped {
			checked = all.Trimmed()
		}
	}
	if all.Tree() != r.tree {
		return errors.New("the log served other entries the second time that it was asked")
	}
	r.state.HistoryEdge = save(checked)
	if history.Entries == r.tree.N {
		if err := p.checkErasures(ctx); err != nil {
			return err
		}
		r.checkPinnedKeys()
	}
	return nil
}

func (r *run) findAt(e logged, kind Kind, format string, args ...any) {
	f := r.find(kind, "entry %d: "+format, append([]any{e.index}, args...)...)
	f.Index, f.Hash, f.Statement = &e.index, &e.digest, e.text
}

// check moves the history past an entry, unless its statement is withheld or unsigned.
func (p *pass) check(ctx context.Context, e logged) (err error) {
	if len(p.page) == 0 {
		if p.page, err = p.source.Statements(ctx, e.index); err != nil {
			return err
		}
	}
	if len(p.page) == 0 || digestOf(p.page[0]) != e.digest {
		p.findAt(e, Withheld, "it is logged, but the log does not hand out its statement")
		return nil
	}
	e.text, p.page = p.page[0], p.page[1:]
	last := p.state.History.Time
	s, err := p.state.History.Add(e.text)
	if err != nil {
		p.findAt(e, Invalid, "%v", err)
	}
	if s == nil {
		return nil
	}
	p.Checked++
	if s.Type == report.TypeJoin {
		p.UnreplayedJoins = append(p.UnreplayedJoins, s.ID)
	}
	if s.Type == report.TypeClock && s.IssuedAt.Before(last) {
		p.Notices = append(p.Notices, fmt.Sprintf("entry %d sets the log's time back from %s to %s; an export that ends between these may lack entries",
			e.index, last.UTC().Format(time.RFC3339), s.IssuedAt.UTC().Format(time.RFC3339)))
	}
	for _, id := range p.proved(s) {
		delete(p.state.Unproved, id)
	}
	if p.Replay && (s.Type == report.TypeReport || s.Type == report.TypeOutcome) && err == nil {
		return p.replay(ctx, e, s)
	}
	return nil
}

func (p *pass) replay(ctx context.Context, e logged, s *report.Statement) error {
	evidence, err := p.source.Evidence(ctx, s.ID)
	if errors.Is(err, verify.ErrErased) {
		_, commitment := s.Evidence()
		if p.state.Unproved[s.ID] = (Erased{e.index, e.digest, commitment, s.Subject}); s.Type == report.TypeReport {
			p.Erased++
		}
		return nil
	} else if errors.Is(err, ErrUnreachable) || ctx.Err() != nil {
		return err
	} else if err != nil {
		p.findAt(e, Withheld, "its evidence is not handed out: %v", err)
		return nil
	}
	_, err = verify.ReplayEntry(ctx, s, &p.state.History.Trust, evidence)
	if _, failed := errors.AsType[*verify.Failure](err); failed {
		p.findAt(e, Invalid, "its replay fails: %v", err)
		return nil
	}
	if s.Type == report.TypeReport {
		p.Replayed++
	} else {
		p.Outcomes++
	}
	return err
}

// proved returns the unproved statements whose evidence s erases. An outcome's goes with
// its report's.
func (p *pass) proved(s *report.Statement) (ids []string) {
	var erasure report.Erasure
	if s.Decode(&erasure) != nil {
		return nil
	}
	for id, unproved := range p.state.Unproved {
		if erasure.Covers(cmp.Or(unproved.Subject, id), unproved.Evidence) {
			ids = append(ids, id)
		}
	}
	return ids
}

// checkErasures reports evidence that is said to be erased, with no erasure in the log.
func (p *pass) checkErasures(ctx context.Context) error {
	if len(p.state.Unproved) == 0 {
		return nil
	}
	// One that was logged during the run would be missed, so look past the checkpoint.
	later := p.state.History
	for page := []string{""}; len(page) > 0 && later.Entries < p.tree.N+maxLookahead; {
		var err error
		if page, err = p.source.Statements(ctx, later.Entries); err != nil {
			return err
		}
		for _, text := range page {
			if s, _ := later.Add(text); s == nil {
				page = nil
			} else if len(p.proved(s)) > 0 {
				return errors.New("evidence was erased during the audit; run it again")
			}
		}
	}
	for _, e := range slices.SortedFunc(maps.Values(p.state.Unproved), func(a, b Erased) int { return cmp.Compare(a.Index, b.Index) }) {
		p.findAt(logged{index: e.Index, digest: e.Digest}, Withheld, "its evidence is said to be erased, but no erasure is logged")
	}
	clear(p.state.Unproved)
	return nil
}

// checkPinnedKeys ties the keys that the log brought in by itself to the trust file. The
// first vouches for all the others, so it must be pinned.
func (r *run) checkPinnedKeys() {
	own := &r.state.History.Trust
	for _, pinned := range r.trust.Keys {
		switch key, ok := own.Key(pinned.ID); {
		case !ok || key.X != pinned.X || key.Y != pinned.Y:
			r.find(Untrusted, "the trust file's key %q is not among those that the log has brought in", pinned.ID)
		case pinned.UntilIndex != nil && key.Covers(*pinned.UntilIndex):
			r.find(Untrusted, "the trust file ends key %q at entry %d, and the log does not", pinned.ID, *pinned.UntilIndex)
		}
	}
	if len(own.Keys) == 0 {
		return
	}
	if _, ok := r.trust.Key(own.Keys[0].ID); !ok {
		r.find(Untrusted, "the log begins with the key %.100q, which the trust file lacks", own.Keys[0].ID)
	}
}

// prove adds a proof of inclusion to each finding about an entry.
func (r *run) prove(ctx context.Context) error {
	if !slices.ContainsFunc(r.Findings, func(f Finding) bool { return f.Index != nil }) {
		return nil
	}
	whole, err := r.wholeTree(ctx)
	for i, f := range r.Findings {
		// A log that now serves other entries must not make the finding go away.
		if f.Index != nil && err == nil && whole.Tree() == r.tree {
			r.Findings[i].Hashes, _ = tlog.ProveRecord(r.tree.N, *f.Index, whole)
		}
	}
	return ctx.Err()
}
