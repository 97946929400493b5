package audit

import (
	"bytes"
	"database/sql"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/slicecert/slicecert/audit/internal/store"
	"github.com/slicecert/slicecert/audit/report"
)

// sql goes round the ledger, as the database's owner can.
func (f *fixture) sql(statements string) error {
	db, err := sql.Open("sqlite3", filepath.Join(f.dir, databaseFile))
	f.ok(err)
	defer db.Close()
	return ignoring(db.Exec(statements))
}

const dropTriggers = `
DROP TRIGGER entries_no_update; DROP TRIGGER entries_no_delete; DROP TRIGGER entries_next_index;
DROP TRIGGER statements_no_update; DROP TRIGGER statements_no_delete; DROP TRIGGER statements_next_index;`

// inBoth repeats statements for each of the two append-only tables.
func inBoth(statements string) string {
	return strings.ReplaceAll(statements, "$T", "entries") + strings.ReplaceAll(statements, "$T", "statements")
}

func TestTriggersRefuseChanges(t *testing.T) {
	f := newFixture(t)
	f.certify()
	for _, table := range []string{"entries", "statements"} {
		for _, statement := range []string{
			`UPDATE $T SET idx = idx WHERE idx = 1`,
			`DELETE FROM $T WHERE idx = 2`,
			`DELETE FROM $T`,
			`INSERT OR REPLACE INTO $T SELECT * FROM $T WHERE idx = 1`,
			`REPLACE INTO $T SELECT * FROM $T WHERE idx = 2`,
			`INSERT INTO $T SELECT * FROM $T WHERE idx = 1 ON CONFLICT DO UPDATE SET idx = 9`,
		} {
			statement = strings.ReplaceAll(statement, "$T", table)
			if err := f.sql(statement); err == nil || !strings.Contains(err.Error(), "append-only") {
				t.Errorf("%s: %v", statement, err)
			}
		}
	}
	f.check()
}

func TestCheckNamesTheFirstBadEntry(t *testing.T) {
	const swap = `UPDATE $T SET idx = -1 WHERE idx = 3; UPDATE $T SET idx = 3 WHERE idx = 5; UPDATE $T SET idx = 5 WHERE idx = -1;`
	for name, c := range map[string]struct {
		edit string
		bad  int64
		// inTree is set if a writer must refuse even before any check.
		inTree bool
	}{
		"statement edited":   {`UPDATE statements SET jws = jws || 'A' WHERE idx IN (3, 5)`, 3, true},
		"digest edited":      {`UPDATE entries SET digest = zeroblob(32) WHERE idx = 4`, 4, true},
		"tree hash edited":   {`UPDATE entries SET hashes = zeroblob(length(hashes)) WHERE idx = 3`, 3, true},
		"statement dropped":  {`DELETE FROM statements WHERE idx = 2`, 2, true},
		"entry dropped":      {inBoth(`DELETE FROM $T WHERE idx = 4;`), 4, true},
		"end cut off":        {inBoth(`DELETE FROM $T WHERE idx >= 6;`), 6, true},
		"reordered":          {inBoth(swap), 3, true},
		"statements swapped": {strings.ReplaceAll(swap, "$T", "statements"), 3, true},
		"entry added":        {`INSERT INTO entries SELECT 8, digest, hashes FROM entries WHERE idx = 2`, 8, true},
		"time edited":        {`UPDATE statements SET time = 0 WHERE idx = 5`, 5, false},
		"hidden from lists":  {`DELETE FROM records WHERE kind = 'label' AND substr(name, -1) = x'04'`, 4, false},
	} {
		t.Run(name, func(t *testing.T) {
			f := newFixture(t)
			for range 6 {
				f.certify()
			}
			f.ok(f.sql(dropTriggers + c.edit))
			if f = f.reopen(); c.inTree {
				f.refused(ErrDamaged, ignoring(f.tryCertify()))
			}
			_, err := f.Check(f.ctx, CheckOptions{})
			if fault, ok := errors.AsType[*Fault](err); !ok || fault.Index != c.bad {
				t.Errorf("got %v, want a fault at entry %d", err, c.bad)
			}
			f.refused(ErrDamaged, ignoring(f.reopen().tryCertify()))
		})
	}
}

func TestHeadCannotBeEdited(t *testing.T) {
	for _, edit := range []string{
		`UPDATE records SET value = CAST(substr(value, 1, 64) || replace(substr(value, 65), '"halted":true', '"halted":false') AS BLOB) WHERE kind = 'head'`,
		`DELETE FROM records WHERE kind = 'head'`,
		dropTriggers + inBoth(`DELETE FROM $T;`) + `DELETE FROM records`,
	} {
		f := newFixture(t)
		f.ok(ignoring(f.Halt(f.ctx, byAdmin)))
		f.ok(f.sql(edit))
		f.ok(f.Close())
		l, err := Open(f.ctx, f.dir, Options{})
		if err == nil {
			_, err = l.Certify(f.ctx, Request{Window: noiseWindow(1)})
			l.Close()
		}
		f.refused(ErrDamaged, err)
	}
}

// A writer looks only at the latest entries, so old damage needs a check. It is
// never served, and once it is repaired the log goes on.
func TestFlippedBitInAnOldEntry(t *testing.T) {
	f := newFixture(t)
	victim := f.certify()
	f.fill(tailEntries + 10)
	f.ok(f.Close())
	path := filepath.Join(f.dir, databaseFile)
	flip := func(find string, offset int) {
		data, err := os.ReadFile(path)
		f.ok(err)
		at := bytes.Index(data, []byte(find))
		if at < 0 {
			t.Fatal("the statement is not in the file")
		}
		data[at+offset] ^= 1
		f.ok(os.WriteFile(path, data, 0o600))
	}
	// The signature is unique, and a page boundary can split only one of its halves.
	data, err := os.ReadFile(path)
	f.ok(err)
	signature := victim.JWS[len(victim.JWS)-80:]
	if signature = signature[:40]; !bytes.Contains(data, []byte(signature)) {
		signature = victim.JWS[len(victim.JWS)-40:]
	}
	flip(signature[:39], 39)
	f = f.reopen()
	f.refused(ErrDamaged, ignoring(f.Get(f.ctx, victim.ID)))
	if fault, ok := errors.AsType[*Fault](ignoring(f.Check(f.ctx, CheckOptions{TreeOnly: true}))); !ok || fault.Index != victim.Index {
		t.Errorf("got %v", fault)
	}
	f.refused(ErrDamaged, ignoring(f.tryCertify()))
	f.ok(f.Close())
	flip(signature[:39], 39)
	f = f.reopen()
	f.check()
	f.keeps([]*report.Receipt{victim.Receipt, f.certify().Receipt})
}

func TestLostEvidenceDoesNotStopTheLog(t *testing.T) {
	for _, edit := range []string{`DELETE FROM blobs`, `UPDATE blobs SET data = x'7b7d'`} {
		f := newFixture(t)
		c := f.certify()
		f.ok(f.sql(edit))
		f.refused(ErrLost, ignoring(f.Evidence(f.ctx, c.ID)))
		f.refused(ErrLost, ignoring(f.Check(f.ctx, CheckOptions{})))
		f.certify()
	}
}

func TestRestoringAnOldState(t *testing.T) {
	f := newFixture(t)
	early := f.certify()
	f.ok(f.Close())
	copyOf := func(dir string) string {
		to := t.TempDir()
		f.ok(os.CopyFS(to, os.DirFS(dir)))
		return to
	}
	old := copyOf(f.dir)
	f = f.reopen()
	backup := filepath.Join(t.TempDir(), "backup")
	f.ok(ignoring(f.Backup(f.ctx, backup)))
	late := []string{f.proofOf(f.certify().Receipt).Checkpoint}
	f.ok(f.Close())

	t.Run("the database alone", func(t *testing.T) {
		dir := copyOf(old)
		f.ok(os.WriteFile(filepath.Join(dir, markFile), []byte(f.mark.Read().Note), 0o600))
		g := openFixture(t, dir, Options{})
		g.refused(errForked, ignoring(g.tryCertify()))
		g.refused(errForked, ignoring(g.Status(g.ctx, early.ID)))
		g.refused(errForked, ignoring(g.Remediation().Permitted(g.ctx, nil, "", 0)))
	})
	t.Run("a backup", func(t *testing.T) {
		g := openFixture(t, backup, Options{})
		g.refused(ErrBackup, ignoring(g.tryCertify()))
		g.refused(ErrBackup, ignoring(g.Status(g.ctx, early.ID)))
		g.refused(ErrBackup, ignoring(g.Remediation().Permitted(g.ctx, nil, "", 0)))
		g.refused(errForked, ignoring(g.Activate(g.ctx, late)))
		g.refused(errForked, ignoring(g.Activate(g.ctx, nil)))
	})
	// Nothing inside can tell. Whoever holds a later receipt can, even once the
	// fork has outgrown it.
	t.Run("the whole directory", func(t *testing.T) {
		g := openFixture(t, copyOf(old), Options{})
		g.certify()
		g.certify()
		g.check()
		g.refused(errForked, ignoring(g.Check(g.ctx, CheckOptions{Checkpoints: late})))
		g.refused(ErrDamaged, ignoring(g.tryCertify()))
	})
}

func TestBackupUnderLoad(t *testing.T) {
	f := newFixture(t)
	before := f.certify()
	done := make(chan []error)
	go func() {
		_, errs := concurrently(40, []*fixture{f}, (*fixture).tryCertify)
		done <- errs
	}()
	dir := filepath.Join(t.TempDir(), "backup")
	_, err := f.Backup(f.ctx, dir)
	f.ok(errors.Join(append(<-done, err)...))
	g := openFixture(t, dir, Options{})
	g.keeps([]*report.Receipt{before.Receipt})
	copied, err := g.Checkpoint(g.ctx)
	f.ok(err)
	f.check(copied)
}

func TestNewerSchemaIsRefused(t *testing.T) {
	f := newFixture(t)
	f.ok(f.sql(`PRAGMA user_version = 99`))
	if _, err := Open(f.ctx, f.dir, Options{}); err == nil || !strings.Contains(err.Error(), "use a newer slicecert") {
		t.Errorf("got %v", err)
	}
}

func TestAHaltDoesNotRestOnTheIndex(t *testing.T) {
	f := newFixture(t)
	f.ok(ignoring(f.Halt(f.ctx, byAdmin)))
	f.ok(ignoring(f.Resume(f.ctx, byAdmin)))
	allowed := f.allowed()
	halt, err := f.Halt(f.ctx, byAdmin)
	f.ok(err)
	f.ok(f.store.Update(f.ctx, func(store.Reader) (*store.Changes, error) {
		return &store.Changes{Records: map[store.Key][]byte{newLabel("type", "halt").at(halt.Index): nil}}, nil
	}))
	status, err := f.Status(f.ctx, allowed.ID)
	if f.ok(err); status.State != report.StatePending {
		t.Errorf("during a halt the decision is %s", status.State)
	}
}
