package audit

import (
	"encoding/binary"
	"time"

	"github.com/slicecert/slicecert/audit/internal/store"
	"github.com/slicecert/slicecert/audit/report"
	"github.com/slicecert/slicecert/internal/slicename"
	"github.com/slicecert/slicecert/policies"
)

// refusalPeriod is how long after a person's refusal its target gets no allow.
const refusalPeriod = time.Hour

// A ruling is what one review says about a slice.
type ruling struct {
	review, report, target, policy string
	state                          report.State
	at                             time.Time
}

// refusal returns the refusal that stands against a target, or nil. It reads the log's
// recent reviews and keeps no record of its own, so it also heeds those that an older
// build logged. An approval counts only if it was given under the policy that was refused, or
// the one that is asked, since its reviewer may have no say in any other.
func (tx *txn) refusal(target, policy string) (*policies.Refusal, error) {
	reviews := newLabel("type", report.TypeReview)
	span := store.Range{Kind: labelKind, From: reviews.at(0).Name, To: reviews.at(tx.Size).Name, Reverse: true, Limit: pageSize}
	approved := map[string]bool{} // by policy
	for {
		records, err := tx.Scan(span)
		if err != nil || len(records) == 0 {
			return nil, err
		}
		for _, record := range records {
			if len(record.Name) != len(reviews)+ordinalSize {
				return nil, errorOf(ErrDamaged, "%v: its index has a malformed name", ErrDamaged)
			}
			r, err := tx.ruling(int64(binary.BigEndian.Uint64([]byte(record.Name[len(reviews):]))))
			if err != nil {
				return nil, err
			}
			switch until := r.at.Add(refusalPeriod); {
			case !tx.now.Before(until):
				return nil, nil
			case r.state == report.StateApproved && slicename.Same(r.target, target):
				approved[r.policy] = true
			case refuses(r.state) && !approved[r.policy] && !approved[policy] && slicename.MaybeSame(r.target, target):
				return &policies.Refusal{Review: r.review, Report: r.report, State: string(r.state), At: r.at, Until: until}, nil
			}
			span.To = record.Name
		}
	}
}

func refuses(s report.State) bool {
	return s == report.StateRejected || s == report.StateOverridden || s == report.StateReversed
}

// ruling reads the review at an index. Every writer waits for this, and a report is slow to
// decode, so the result is remembered once the entry is durable and cannot change.
func (tx *txn) ruling(index int64) (ruling, error) {
	if known, ok := tx.ledger.rulings.Load(index); ok {
		return known.(ruling), nil
	}
	e, err := tx.entry(index)
	if err != nil {
		return ruling{}, err
	}
	var review report.Review
	if err := e.Decode(&review); err != nil {
		return ruling{}, faultf(index, "it is indexed as a review, and is not one")
	}
	_, subject, err := tx.findReport(review.Subject)
	if err != nil {
		return ruling{}, err
	}
	r := ruling{review.ID, subject.ID, subject.Verdict.Target, subject.Verdict.Policy.Name, review.State, review.IssuedAt}
	if index < tx.sealed.Size {
		tx.ledger.rulings.Store(index, r)
	}
	return r, nil
}
