package audit

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/slicecert/slicecert/audit/internal/pack"
	"github.com/slicecert/slicecert/audit/internal/store"
	"github.com/slicecert/slicecert/audit/report"
	"github.com/slicecert/slicecert/audit/verify"
)

// The kinds of record that track erasable data. A subject is the ID of the
// statement that the data is erased with.
const (
	keptKind   = "kept"   // by subject: a kept
	expiryKind = "expiry" // by time and subject
	erasedKind = "erased" // by commitment: the erasure's index
	sharedKind = "shared" // by hash: a part that packed blobs have in common
)

// kept lists what goes when a subject is erased.
type kept struct {
	Until   time.Time           `json:"until"`
	Blobs   []report.Commitment `json:"blobs"`
	Records []dependent         `json:"records,omitempty"`
}

// A dependent is a record's key, with its name as bytes so that JSON keeps it.
type dependent struct {
	Kind string `json:"kind"`
	Name []byte `json:"name"`
}

func keptKey(subject string) store.Key { return store.Key{Kind: keptKind, Name: subject} }

func expiryKey(subject string, until time.Time) store.Key {
	return store.Key{Kind: expiryKind, Name: ordinal(until.UnixMilli()) + subject}
}

// Details says who did something and why. It is kept erasably.
type Details struct {
	By     string `json:"by"`
	Reason string `json:"reason,omitempty"`
}

// salted is the form of every blob but evidence.
type salted[T any] struct {
	Salt string `json:"salt"`
	Data T      `json:"data"`
}

// keep stores value erasably and returns the commitment to sign. The value is
// erased with subject, which is a report's ID or the new statement's own.
func (tx *txn) keep(subject string, value any) (report.Commitment, error) {
	data, err := json.Marshal(salted[any]{report.NewSalt(), value})
	if err != nil {
		return "", err
	}
	commitment := report.Commit(data)
	return commitment, tx.keepBlob(subject, tx.now.Add(report.RetentionFloor), commitment, data)
}

// keepBlob stores a blob. It expires at until, unless subject already has a date.
func (tx *txn) keepBlob(subject string, until time.Time, commitment report.Commitment, data []byte) error {
	return tx.keepPacked(subject, until, commitment, pack.Head{}.Blob(data, 0, 0))
}

func sharedKey(name string) store.Key { return store.Key{Kind: sharedKind, Name: name} }

// keepPacked is keepBlob for a blob that was packed before the transaction began.
func (tx *txn) keepPacked(subject string, until time.Time, commitment report.Commitment, blob pack.Blob) error {
	if len(blob.Shared) > 0 {
		if stored, err := tx.Get(sharedKey(blob.SharedName)); err != nil {
			return err
		} else if !bytes.Equal(stored, blob.Shared) {
			tx.draft.Records[sharedKey(blob.SharedName)] = blob.Shared
		}
	}
	tx.draft.Blobs[string(commitment)] = blob.Stored
	return tx.track(subject, until, func(k *kept) { k.Blobs = append(k.Blobs, commitment) })
}

// eraseWith has a record deleted when subject's blobs are erased. Only blobs are
// wiped from the disk, so a record must still hold no personal data.
func (tx *txn) eraseWith(subject string, key store.Key) error {
	return tx.track(subject, tx.now.Add(report.RetentionFloor), func(k *kept) {
		k.Records = append(k.Records, dependent{key.Kind, []byte(key.Name)})
	})
}

func (tx *txn) track(subject string, until time.Time, add func(*kept)) error {
	k, err := getRecord[kept](tx, keptKey(subject))
	if err != nil {
		return err
	}
	if k == nil {
		k = &kept{Until: until}
		tx.mark(expiryKey(subject, until))
	}
	add(k)
	return tx.put(keptKey(subject), k)
}

// An ErasedError says that data was erased. It is a [verify.ErrErased].
type ErasedError struct {
	// Erasure is the statement that logged the fact.
	Erasure *Entry
}

func (e *ErasedError) Error() string {
	return fmt.Sprintf("the data was erased at %s, as entry %d records", e.Erasure.IssuedAt.Format(time.RFC3339), e.Erasure.Index)
}

func (e *ErasedError) Unwrap() error { return verify.ErrErased }

// ErrLost means that erasable data is missing or changed, with no erasure
// logged. The log and its proofs are unharmed. Restore the data from a backup.
var ErrLost = errors.New("stored data was lost or changed")

// blob returns the bytes behind a commitment, having checked them against it.
func (s *snapshot) blob(commitment report.Commitment) ([]byte, error) {
	data, err := s.Blob(string(commitment))
	if err != nil {
		return nil, err
	}
	if data != nil {
		data, err = pack.OpenBlob(data, func(name string) ([]byte, error) { return s.Get(sharedKey(name)) })
		if err != nil && !errors.Is(err, pack.ErrMalformed) {
			return nil, err
		} else if report.Commit(data) != commitment {
			return nil, fmt.Errorf("%w: it does not match %s", ErrLost, commitment)
		}
		return data, nil
	}
	index, err := getRecord[int64](s, store.Key{Kind: erasedKind, Name: string(commitment)})
	if err != nil {
		return nil, err
	}
	if index != nil {
		e, err := s.entry(*index)
		if err != nil {
			return nil, err
		}
		if erasure := new(report.Erasure); e.Decode(erasure) == nil && slices.Contains(erasure.Erased, commitment) {
			return nil, &ErasedError{e}
		}
	}
	return nil, fmt.Errorf("%w: nothing is stored for %s, and no erasure is logged", ErrLost, commitment)
}

// openKept returns a value that keep stored, or an [*ErasedError].
func openKept[T any](s *snapshot, commitment report.Commitment) (T, error) {
	var value salted[T]
	data, err := s.blob(commitment)
	if err == nil {
		err = json.Unmarshal(data, &value)
	}
	return value.Data, err
}

// Evidence returns the evidence file of a report or an outcome, or an [*ErasedError].
func (l *Ledger) Evidence(ctx context.Context, id string) ([]byte, error) {
	return viewed(ctx, l, func(s *snapshot) ([]byte, error) {
		e, err := s.find(id)
		if err != nil {
			return nil, err
		}
		_, commitment := e.Evidence()
		if commitment == "" {
			return nil, errorOf(ErrNotFound, "%s is not a report: its type is %s", id, e.Type)
		}
		return s.blob(commitment)
	})
}

// Details returns who and why from a statement's commitment, such as a report's
// Requester, or an [*ErasedError]. An empty commitment gives empty details.
func (l *Ledger) Details(ctx context.Context, commitment report.Commitment) (Details, error) {
	if commitment == "" {
		return Details{}, nil
	}
	return viewed(ctx, l, func(s *snapshot) (Details, error) { return openKept[Details](s, commitment) })
}
