package audit

import (
	"context"
	"errors"
	"fmt"
	"testing"

	"github.com/slicecert/slicecert/audit/internal/store"
	"github.com/slicecert/slicecert/audit/report"
)

var errInjected = errors.New("injected fault")

// A faultyStore fails one step: a read, a commit or a scrub.
type faultyStore struct {
	store.Store
	failAt, steps int
	// persist lets the failing commit reach the disk all the same.
	persist bool
}

func (s *faultyStore) step() error {
	if s.steps++; s.steps == s.failAt {
		return errInjected
	}
	return nil
}

func (s *faultyStore) View(ctx context.Context, read func(store.Reader) error) error {
	return s.Store.View(ctx, func(r store.Reader) error { return read(faultyReader{r, s}) })
}

func (s *faultyStore) Update(ctx context.Context, prepare func(store.Reader) (*store.Changes, error)) error {
	var injected error
	err := s.Store.Update(ctx, func(r store.Reader) (*store.Changes, error) {
		changes, err := prepare(faultyReader{r, s})
		if err != nil {
			return nil, err
		}
		if injected = s.step(); s.persist {
			return changes, nil
		}
		return changes, injected
	})
	return errors.Join(err, injected)
}

func (s *faultyStore) Scrub(ctx context.Context) error {
	if err := s.step(); err != nil {
		return err
	}
	return s.Store.Scrub(ctx)
}

type faultyReader struct {
	store.Reader
	store *faultyStore
}

func faulty[T any](r faultyReader, read func() (T, error)) (none T, err error) {
	if err := r.store.step(); err != nil {
		return none, err
	}
	return read()
}

func (r faultyReader) Entries(from, to int64) ([]store.Entry, error) {
	return faulty(r, func() ([]store.Entry, error) { return r.Reader.Entries(from, to) })
}

func (r faultyReader) Statements(from, to int64) ([]store.Statement, error) {
	return faulty(r, func() ([]store.Statement, error) { return r.Reader.Statements(from, to) })
}

func (r faultyReader) Get(key store.Key) ([]byte, error) {
	return faulty(r, func() ([]byte, error) { return r.Reader.Get(key) })
}

func (r faultyReader) Blob(id string) ([]byte, error) {
	return faulty(r, func() ([]byte, error) { return r.Reader.Blob(id) })
}

func (r faultyReader) Scan(span store.Range) ([]store.Record, error) {
	return faulty(r, func() ([]store.Record, error) { return r.Reader.Scan(span) })
}

// lifeCycle takes a ledger from its first use through each kind of write. It
// tries each again after a failure, and returns all that was acknowledged.
func lifeCycle(t *testing.T, dir string, faults *faultyStore) (receipts []*report.Receipt) {
	if err := PrepareDirectory(dir); err != nil {
		t.Fatal(err)
	}
	ctx := t.Context()
	var l *Ledger
	var c *Certified
	logged := func(e *Logged, err error) error {
		if err == nil {
			receipts = append(receipts, e.Receipt)
		}
		return err
	}
	for i, operation := range []func() error{
		func() (err error) {
			if faults.Store, err = openDatabase(ctx, dir, Options{}); err == nil {
				l, err = openOn(ctx, faults, dir, Options{})
			}
			return err
		},
		func() (err error) {
			if c, err = l.Certify(ctx, Request{Window: noiseWindow(1), Idempotency: Idempotency{Key: "once"}}); err != nil {
				return err
			}
			return logged(&c.Logged, nil)
		},
		func() error { return logged(l.RotateKey(ctx, NewKey{})) },
		func() error { return logged(l.Halt(ctx, byAdmin)) },
		func() error { return logged(l.Erase(ctx, EraseRequest{ID: c.ID, Details: byAdmin, Early: true})) },
		func() error { return logged(l.Resume(ctx, byAdmin)) },
	} {
		err := operation()
		if errors.Is(err, errInjected) {
			// A conflict means that the first try was written after all.
			if err = operation(); errors.Is(err, ErrConflict) {
				err = nil
			}
		}
		if err != nil {
			t.Fatalf("operation %d: %v", i, err)
		}
	}
	if err := l.Close(); err != nil {
		t.Fatal(err)
	}
	return receipts
}

func TestEachStorageStepFailing(t *testing.T) {
	count := new(faultyStore)
	lifeCycle(t, t.TempDir(), count)
	t.Logf("%d steps", count.steps)
	for step := 1; step <= count.steps; step++ {
		for _, persist := range []bool{false, true} {
			t.Run(fmt.Sprint(step, persist), func(t *testing.T) {
				t.Parallel()
				dir := t.TempDir()
				receipts := lifeCycle(t, dir, &faultyStore{failAt: step, persist: persist})
				f := openFixture(t, dir, Options{})
				f.keeps(receipts)
				if s := f.check(); s.Types[report.TypeReport] != 1 || s.Erased != 1 || s.Halted {
					t.Errorf("the ledger ended as %+v", s)
				}
			})
		}
	}
}
