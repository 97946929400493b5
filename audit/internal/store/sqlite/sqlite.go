// Package sqlite keeps a ledger in one SQLite file, which several processes on
// one machine may use at once.
package sqlite

import (
	"cmp"
	"context"
	"database/sql"
	"errors"
	"fmt"
	"io/fs"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"time"

	_ "github.com/mattn/go-sqlite3" // registers the driver
	"github.com/slicecert/slicecert/audit/internal/store"
)

const (
	// lockWait is how long to wait for another process's write.
	lockWait = 30 * time.Second
	// WAL's default, synchronous=NORMAL, can lose a commit to a power cut, and
	// that would fork a log whose checkpoint is already out.
	writerOptions = "_journal_mode=WAL&_synchronous=FULL&_txlock=immediate&_secure_delete=on"
	// Each write empties the readers' caches, so large ones would only take memory.
	readerOptions = "_query_only=on&_cache_size=-256"
)

// A Store implements [store.Store].
type Store struct {
	path            string
	writer, readers pool
}

// Open opens the database at path. It creates or migrates it as needed.
func Open(ctx context.Context, path string) (*Store, error) {
	path, err := filepath.Abs(path)
	if err != nil {
		return nil, err
	}
	if err := createPrivate(path); err != nil && !errors.Is(err, fs.ErrExist) {
		return nil, err
	}
	s := &Store{path: path}
	if s.writer.DB, err = connect(path, writerOptions, lockWait); err != nil {
		return nil, err
	}
	if s.readers.DB, err = connect(path, readerOptions, lockWait); err != nil {
		return nil, errors.Join(err, s.writer.Close())
	}
	s.writer.SetMaxOpenConns(1)
	s.readers.SetMaxIdleConns(8)
	// The switch to WAL does not wait for its lock, so processes that create
	// one database together must try again.
	err = retry(ctx, func() (bool, error) {
		err := migrate(ctx, s.writer.DB, migrations)
		return err != nil && strings.Contains(err.Error(), "database is locked"), err
	})
	if err == nil {
		// A process that was killed inside a commit may have left it written
		// but not synced. It must be durable before anyone acts on it.
		err = cmp.Or(syncFile(path+"-wal"), s.writer.compile(), s.readers.compile())
	}
	if err != nil {
		return nil, errors.Join(fmt.Errorf("opening %s: %w", path, classify(err)), s.Close())
	}
	return s, nil
}

func connect(path, options string, wait time.Duration) (*sql.DB, error) {
	query := fmt.Sprintf("%s&_busy_timeout=%d", options, wait.Milliseconds())
	return sql.Open("sqlite3", (&url.URL{Scheme: "file", Path: path, RawQuery: query}).String())
}

// createPrivate makes an empty file for its owner alone. SQLite gives the
// files beside a database the same mode.
func createPrivate(path string) error {
	f, err := os.OpenFile(path, os.O_CREATE|os.O_EXCL|os.O_WRONLY, 0o600)
	if err != nil {
		return err
	}
	return f.Close()
}

func syncFile(path string) error {
	f, err := os.Open(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	} else if err != nil {
		return err
	}
	return errors.Join(f.Sync(), f.Close())
}

// retry repeats attempt while it finds the database busy, for up to lockWait.
func retry(ctx context.Context, attempt func() (busy bool, err error)) error {
	for deadline := time.Now().Add(lockWait); ; time.Sleep(10 * time.Millisecond) {
		if busy, err := attempt(); !busy || ctx.Err() != nil || time.Now().After(deadline) {
			return err
		}
	}
}

// classify marks corruption. It goes by SQLite's messages, which are fixed, as
// the driver's error type does not exist in a build without cgo.
func classify(err error) error {
	for _, sign := range []string{"disk image is malformed", "file is not a database", "malformed database schema", "no such table", "no such column", "Scan error"} {
		if strings.Contains(err.Error(), sign) {
			return fmt.Errorf("%w: %w", store.ErrCorrupt, err)
		}
	}
	return err
}

func (s *Store) View(ctx context.Context, read func(store.Reader) error) error {
	tx, err := s.readers.BeginTx(ctx, nil)
	if err != nil {
		return err
	}
	defer tx.Rollback()
	if err := read(session{tx, &s.readers}); err != nil {
		// Cancelling ends the transaction under read's feet, with a vaguer error.
		return cmp.Or(ctx.Err(), classify(err))
	}
	return nil
}

func (s *Store) Update(ctx context.Context, prepare func(store.Reader) (*store.Changes, error)) error {
	tx, err := s.writer.BeginTx(ctx, nil)
	if err != nil {
		return err
	}
	defer tx.Rollback()
	changes, err := prepare(session{tx, &s.writer})
	if err != nil {
		return err
	}
	if err := (session{tx, &s.writer}).write(changes); err != nil {
		return err
	}
	return tx.Commit()
}

// Scrub empties the write-ahead log, which still holds the erased pages as
// they once were. It waits for readers of older snapshots to finish.
func (s *Store) Scrub(ctx context.Context) error {
	// A connection of its own, with a short wait: a checkpoint holds up writers
	// for as long as it waits for readers.
	db, err := connect(s.path, writerOptions, 20*time.Millisecond)
	if err != nil {
		return err
	}
	defer db.Close()
	return retry(ctx, func() (bool, error) {
		var busy, frames, copied int
		err := db.QueryRowContext(ctx, `PRAGMA wal_checkpoint(TRUNCATE)`).Scan(&busy, &frames, &copied)
		if err == nil && busy != 0 {
			return true, errors.New("a long read keeps the write-ahead log in use")
		}
		return false, err
	})
}

// Backup writes a consistent copy to a new file, without holding up writers.
func (s *Store) Backup(ctx context.Context, path string) error {
	path, err := filepath.Abs(path)
	if err != nil {
		return err
	}
	if err := createPrivate(path); err != nil {
		return err
	}
	db, err := connect(s.path, writerOptions, lockWait)
	if err != nil {
		return err
	}
	defer db.Close()
	if _, err := db.ExecContext(ctx, `VACUUM INTO ?`, path); err != nil {
		return err
	}
	return syncFile(path)
}

func (s *Store) Close() error { return errors.Join(s.readers.Close(), s.writer.Close()) }
