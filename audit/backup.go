package audit

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/slicecert/slicecert/audit/internal/errs"
	"github.com/slicecert/slicecert/audit/internal/files"
	"github.com/slicecert/slicecert/audit/internal/store/sqlite"
)

// ErrBackup means that the directory is a backup, which takes no entries until
// [Ledger.Activate]. If the original has grown since, extending the copy would
// fork the log.
var ErrBackup = errs.Because("the data directory is a backup that has not been activated")

// Backup copies the database and the keys to a new directory, and checks the
// copy's tree. Writers carry on meanwhile. The copy can be read and checked like
// any data directory, and is as secret as the original.
func (l *Ledger) Backup(ctx context.Context, dir string) (*Summary, error) {
	db, ok := l.store.(*sqlite.Store)
	if !ok {
		return nil, errorOf(ErrInvalid, "this ledger is not in SQLite: back it up with its database's own tools")
	}
	dir = filepath.Clean(dir)
	if _, err := os.Lstat(dir); !errors.Is(err, fs.ErrNotExist) {
		return nil, errorOf(ErrConflict, "%s already exists, and a backup never overwrites", dir)
	}
	if err := os.MkdirAll(filepath.Dir(dir), 0o700); err != nil {
		return nil, err
	}
	// A crash leaves only this folder, which nobody takes for a backup.
	partial, err := os.MkdirTemp(filepath.Dir(dir), ".partial-*")
	if err != nil {
		return nil, err
	}
	defer os.RemoveAll(partial)
	summary, err := copyTo(ctx, db, l.keys, partial)
	if err != nil {
		return nil, fmt.Errorf("backing up: %w", err)
	}
	if err := os.Rename(partial, dir); err != nil {
		return nil, err
	}
	return summary, files.SyncDir(filepath.Dir(dir))
}

func copyTo(ctx context.Context, db *sqlite.Store, keys *keyring, dir string) (*Summary, error) {
	// The keys are copied before and after, as a rotation in between deletes one
	// and adds another, and the copied database may name either.
	if err := keys.CopyTo(filepath.Join(dir, keysFolder)); err != nil {
		return nil, err
	}
	if err := db.Backup(ctx, filepath.Join(dir, databaseFile)); err != nil {
		return nil, err
	}
	if err := keys.CopyTo(filepath.Join(dir, keysFolder)); err != nil {
		return nil, err
	}
	copied, err := Open(ctx, dir, Options{MustExist: true})
	if err != nil {
		return nil, err
	}
	defer copied.Close()
	if err := errors.Join(setStop(ctx, copied.store, stopBackup, []byte{}), replaceMark(ctx, copied)); err != nil {
		return nil, err
	}
	summary, err := copied.Check(ctx, CheckOptions{TreeOnly: true})
	return summary, errors.Join(err, copied.Close())
}

// Activate lets a backup take entries, if it passes a full check and holds all
// that the given checkpoints cover. Give the latest that any auditor, cosigner or
// receipt has, and stop the original for good first.
//
// In the same way it lets a ledger go on whose checkpoint file was lost, and writes that again.
func (l *Ledger) Activate(ctx context.Context, checkpoints []string) (*Summary, error) {
	summary, err := l.Check(ctx, CheckOptions{Checkpoints: checkpoints})
	// The mark is the last thing to be checked, so all else has passed.
	mended := errors.Is(err, errBadMark) && len(checkpoints) > 0
	if mended {
		if err = replaceMark(ctx, l); err == nil {
			summary, err = l.Check(ctx, CheckOptions{})
		}
	}
	if err != nil {
		return nil, err
	}
	if !summary.Backup && !mended {
		return nil, errorOf(ErrConflict, "%s is not a backup, or was activated before", l.dir)
	}
	summary.Backup = false
	return summary, setStop(ctx, l.store, stopBackup, nil)
}
