package audit

import (
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"

	"github.com/slicecert/slicecert/audit/internal/records"
	"github.com/slicecert/slicecert/audit/internal/store"
	"github.com/slicecert/slicecert/audit/internal/subscriber"
	"github.com/slicecert/slicecert/audit/report"
	"github.com/slicecert/slicecert/audit/sites"
	"github.com/slicecert/slicecert/audit/verify"
)

// The kinds of record that track joins. Each holds a join's index.
const (
	joinKind        = "join"         // by the digest of what it says
	waitingJoinKind = "waiting-join" // by index, until it is reviewed
)

// Joins are a ledger's statements on paths across sites, and their reviews.
type Joins struct {
	// AllowSubscriberIDs signs a name even if it looks like a subscriber's identifier.
	AllowSubscriberIDs bool

	ledger *Ledger
}

// Joins returns the ledger's joins.
func (l *Ledger) Joins() Joins { return Joins{ledger: l} }

// Joined is a join with its receipt.
type Joined struct {
	Logged
	Join *report.Join
	// Reviews are the oldest first.
	Reviews []JoinReviewed
}

// JoinReviewed is a review of a join, with who gave it and why unless that was erased.
type JoinReviewed struct {
	*report.JoinReview
	By     string `json:"by,omitempty"`
	Reason string `json:"reason,omitempty"`
}

// Sign joins the receipts that were added to the joiner, and signs and logs the result. If
// the ledger has a join that says the same, it returns that one, so a call is safe to repeat.
// The requester's name is kept erasably.
func (j Joins) Sign(ctx context.Context, joiner *sites.Joiner, requester string) (*Joined, error) {
	join := joiner.Join()
	if kind := subscriberIn(join); kind != "" && !j.AllowSubscriberIDs {
		return nil, errorOf(ErrInvalid, "the name of a site, or one on a path, looks like %s, and what is signed can never be erased. "+
			"If it identifies nobody, join with --allow-subscriber-ids, or set allow_subscriber_ids in the service's configuration", kind)
	}
	content, err := json.Marshal(join)
	if err != nil {
		return nil, err
	}
	sum := sha256.Sum256(content)
	key := store.Key{Kind: joinKind, Name: string(sum[:])}
	var earlier *int64
	logged, err := j.ledger.log(ctx, func(tx *txn) (_ report.Body, err error) {
		if earlier, err = getRecord[int64](tx, key); err != nil {
			return nil, err
		} else if earlier != nil {
			return nil, errOvertaken
		}
		if join.ID = report.NewID(tx.now); requester != "" {
			if join.Requester, err = tx.keep(join.ID, Details{By: requester}); err != nil {
				return nil, err
			}
		}
		if needsPerson(join) {
			err = tx.put(waitingJoinKey(tx.Size), tx.Size)
		}
		return join, errors.Join(err, tx.put(key, tx.Size))
	})
	if errors.Is(err, errOvertaken) {
		return viewed(ctx, j.ledger, func(s *snapshot) (*Joined, error) { return s.joinedAt(*earlier) })
	} else if err != nil {
		return nil, err
	}
	return &Joined{Logged: *logged, Join: join, Reviews: []JoinReviewed{}}, nil
}

// subscriberIn says what identifier a name in the join seems to be, or returns "". That
// another log has signed the name is no reason to keep it in this one too.
func subscriberIn(join *report.Join) (kind string) {
	var names []string
	for _, site := range join.Sites {
		names = append(names, site.Name)
	}
	for _, path := range append([]report.JoinPath{join.Path}, join.Others...) {
		for _, hop := range path.Hops {
			names = append(append(names, hop.From, hop.To, hop.Via), hop.MaySkip...)
		}
	}
	for i := 0; i < len(names) && kind == ""; i++ {
		kind = subscriber.Kind(names[i])
	}
	return kind
}

// needsPerson reports whether a join has a path, or a receipt that may be an impostor's.
func needsPerson(join *report.Join) bool {
	for _, site := range join.Sites {
		if site.Status == report.SiteUnverified || site.Status == report.SiteDuplicate {
			return true
		}
	}
	return len(join.Path.Hops) > 0
}

func waitingJoinKey(index int64) store.Key {
	return store.Key{Kind: waitingJoinKind, Name: ordinal(index)}
}

// Get returns the join with this ID, or [ErrNotFound].
func (j Joins) Get(ctx context.Context, id string) (*Joined, error) {
	return viewed(ctx, j.ledger, func(s *snapshot) (*Joined, error) {
		e, err := s.findJoin(id)
		if err != nil {
			return nil, err
		}
		return s.joinedAt(e.Index)
	})
}

// Waiting returns the oldest [DefaultLimit] joins that nobody has reviewed, of those that
// have a path or an unverified or duplicate receipt. [Ledger.List] gives all joins.
func (j Joins) Waiting(ctx context.Context) ([]*Joined, error) {
	return viewed(ctx, j.ledger, func(s *snapshot) ([]*Joined, error) {
		indexes, err := records.Scan[int64](s, store.Range{Kind: waitingJoinKind, Limit: DefaultLimit})
		waiting := make([]*Joined, len(indexes))
		for i := 0; i < len(indexes) && err == nil; i++ {
			waiting[i], err = s.joinedAt(*indexes[i])
		}
		return waiting, err
	})
}

// Review signs and logs that a person confirms a join, or dismisses it. That ends its wait,
// and has no other effect. The details need both a name and a reason.
func (j Joins) Review(ctx context.Context, id string, confirmed bool, details Details) (*Logged, error) {
	if err := details.validateNamed(); err != nil {
		return nil, err
	}
	return j.ledger.log(ctx, func(tx *txn) (report.Body, error) {
		e, err := tx.findJoin(id)
		if err != nil {
			return nil, err
		}
		tx.delete(waitingJoinKey(e.Index))
		review := &report.JoinReview{Envelope: report.Envelope{Subject: id}, JoinDigest: e.Digest(), Confirmed: confirmed}
		review.Details, err = tx.keep(id, details)
		return review, err
	})
}

func (s *snapshot) findJoin(id string) (*Entry, error) {
	e, err := s.find(id)
	if err == nil && e.Type != report.TypeJoin {
		return nil, errorOf(ErrNotFound, "%s is not a join: its type is %s", id, e.Type)
	}
	return e, err
}

func (s *snapshot) joinedAt(index int64) (*Joined, error) {
	e, err := s.entry(index)
	if err != nil {
		return nil, err
	}
	join := new(report.Join)
	if e.Decode(join) != nil {
		return nil, faultf(index, "it is indexed as a join, and is not one")
	}
	logged, err := s.logged(e)
	if err != nil {
		return nil, err
	}
	reviews, err := s.joinReviews(e.ID)
	return &Joined{Logged: *logged, Join: join, Reviews: reviews}, err
}

func (s *snapshot) joinReviews(id string) ([]JoinReviewed, error) {
	entries, err := s.all(Filter{Type: report.TypeJoinReview, Subject: id, OldestFirst: true})
	if err != nil {
		return nil, err
	}
	reviews := []JoinReviewed{}
	for _, e := range entries {
		review := new(report.JoinReview)
		if err := e.Decode(review); err != nil {
			return nil, err
		}
		details, err := openKept[Details](s, review.Details)
		if err != nil && !errors.Is(err, verify.ErrErased) {
			return nil, err
		}
		reviews = append(reviews, JoinReviewed{review, details.By, details.Reason})
	}
	return reviews, nil
}
