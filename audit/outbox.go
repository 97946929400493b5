package audit

import (
	"context"
	"crypto/rand"
	"errors"
	"slices"
	"time"

	"github.com/slicecert/slicecert/audit/internal/store"
	"github.com/slicecert/slicecert/audit/report"
)

// The log is its own outbox: a subscriber has one record, with its place in the
// log. So nothing can be logged and not queued, or queued and not logged.
const outboxKind = "outbox"

const (
	// sendTimeout bounds one send. A turn starts none after turnLength, so it ends
	// well inside its lease.
	sendTimeout = 15 * time.Second
	turnLength  = 5 * time.Second
	leaseLength = 30 * time.Second

	firstRetry   = time.Second
	longestRetry = 5 * time.Minute
)

// A Subscription names a receiver of the statements of some types.
type Subscription struct {
	Name  string
	Types []report.Type
	// Version stands for the receiver's settings, and holds no secret. A new one
	// enables a subscriber that was disabled, and ends any wait for a retry.
	Version string
}

// A Delivery is where a subscriber stands in the log.
type Delivery struct {
	// Next is the index of the first entry that is not yet dealt with.
	Next int64 `json:"next"`
	// Failures counts the failed attempts at that entry, and RetryAt is the
	// earliest time for another.
	Failures int       `json:"failures,omitempty"`
	RetryAt  time.Time `json:"retry_at,omitzero"`
	Disabled bool      `json:"disabled,omitempty"`
	// Behind is the number of entries from Next on, of any type.
	Behind int64 `json:"-"`
}

// ErrUnsubscribe, from a [SendFunc], disables the subscriber until its Version changes.
var ErrUnsubscribe = errors.New("the receiver wants no more")

// A SendFunc hands over one statement, at which so many attempts have failed.
// After an error it gets the same statement again, later.
type SendFunc func(ctx context.Context, statement *Logged, failures int) error

type outboxRecord struct {
	Delivery
	Version string `json:"version"`
	// Lease is a random name for the turn in progress, which ends by LeasedUntil.
	Lease       string    `json:"lease,omitempty"`
	LeasedUntil time.Time `json:"leased_until,omitzero"`
}

func (sub Subscription) key() store.Key { return store.Key{Kind: outboxKind, Name: sub.Name} }

// Subscribe starts a new subscriber at the end of the log. One that is known keeps
// its place.
func (l *Ledger) Subscribe(ctx context.Context, sub Subscription) error {
	_, err := l.update(ctx, func(tx *txn) error {
		r, err := getRecord[outboxRecord](tx, sub.key())
		switch {
		case err != nil:
			return err
		case r == nil:
			r = &outboxRecord{Delivery: Delivery{Next: tx.Size}}
		case r.Version != sub.Version:
			r.Delivery = Delivery{Next: r.Next}
		}
		r.Version = sub.Version
		return tx.put(sub.key(), r)
	})
	return err
}

// Deliver takes one turn at sending a subscriber what it has not had, in the log's
// order, and says where it then stands. Call it again at once if it moved and is
// still behind, and otherwise at [Ledger.Changed] and every so often.
//
// Processes on one ledger take turns under a lease. Each statement is sent at least
// once: a crash repeats those of its turn. An error from send is not returned; it
// doubles the wait before the next attempt, from a second up to five minutes.
func (l *Ledger) Deliver(ctx context.Context, sub Subscription, send SendFunc) (Delivery, error) {
	var r *outboxRecord
	var due bool
	look := func(s *snapshot) (err error) {
		if r, err = getRecord[outboxRecord](s, sub.key()); err != nil {
			return err
		} else if r == nil {
			return errorOf(ErrNotFound, "nothing is subscribed as %q", sub.Name)
		}
		r.Behind = s.Size - r.Next
		due = r.Behind > 0 && !r.Disabled && !waiting(l.now(), r.RetryAt, longestRetry) && !waiting(l.now(), r.LeasedUntil, leaseLength)
		return nil
	}
	// Most calls find nothing to do, and a view tells so without a write.
	err := l.view(ctx, look)
	if err == nil && due {
		_, err = l.update(ctx, func(tx *txn) error {
			if err := look(&tx.snapshot); err != nil || !due {
				return err
			}
			r.Lease, r.LeasedUntil = rand.Text(), l.now().Add(leaseLength)
			return tx.put(sub.key(), r)
		})
	}
	if err != nil {
		return Delivery{}, err
	} else if !due {
		return r.Delivery, nil
	}
	// A crash from here on leaves the lease to run out, and the place as it was.
	err = l.sendSome(ctx, sub.Types, &r.Delivery, send)
	return r.Delivery, errors.Join(err, l.endTurn(context.WithoutCancel(ctx), sub, r))
}

// waiting reports whether until is still to come. A time further off than any wait
// was set by a wrong clock, and holds nothing up.
func waiting(now, until time.Time, longest time.Duration) bool {
	return now.Before(until) && until.Sub(now) <= longest+maxClockLag
}

// sendSome moves d along the log, until an attempt fails or the turn is over.
func (l *Ledger) sendSome(ctx context.Context, types []report.Type, d *Delivery, send SendFunc) error {
	for end := time.Now().Add(turnLength); time.Now().Before(end); {
		next, err := viewed(ctx, l, func(s *snapshot) (*Logged, error) { return s.nextFor(types, d) })
		if next == nil || err != nil {
			return err
		}
		attempt, cancel := context.WithTimeout(ctx, sendTimeout)
		err = send(attempt, next, d.Failures)
		cancel()
		switch {
		case err == nil:
			*d = Delivery{Next: d.Next + 1, Behind: d.Behind - 1}
			continue
		case errors.Is(err, ErrUnsubscribe):
			d.Disabled = true
		case ctx.Err() == nil:
			d.RetryAt = l.now().Add(min(firstRetry<<min(d.Failures, 20), longestRetry))
			d.Failures++
		}
		break
	}
	return nil
}

// nextFor moves d to the next entry of one of the types, and returns it. Without
// one, it moves d to the end.
func (s *snapshot) nextFor(types []report.Type, d *Delivery) (*Logged, error) {
	indexes := []int64{s.Size}
	for _, t := range types {
		index, found, err := (&cursor{s, Filter{Type: t}.labels(), d.Next, s.Size, true}).next()
		if err != nil {
			return nil, err
		} else if found {
			indexes = append(indexes, index)
		}
	}
	if next := slices.Min(indexes); next > d.Next {
		*d = Delivery{Next: next}
	}
	if d.Behind = s.Size - d.Next; d.Behind <= 0 {
		return nil, nil
	}
	e, err := s.entry(d.Next)
	if err != nil {
		return nil, err
	}
	return s.logged(e)
}

// endTurn stores the turn's result, unless its lease has passed to another.
func (l *Ledger) endTurn(ctx context.Context, sub Subscription, turn *outboxRecord) error {
	_, err := l.update(ctx, func(tx *txn) error {
		stored, err := getRecord[outboxRecord](tx, sub.key())
		if stored == nil || stored.Lease != turn.Lease {
			return err
		}
		result := turn.Delivery
		if stored.Version != sub.Version {
			// A replica with the old settings must not disable or delay the new ones.
			result = Delivery{Next: turn.Next}
		}
		return tx.put(sub.key(), outboxRecord{Delivery: result, Version: stored.Version})
	})
	return err
}
