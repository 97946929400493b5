package sqlite

import (
	"context"
	"database/sql"
	"fmt"
)

// migrations[n] takes a database from schema version n to n+1. A released
// migration never changes; a new version appends one.
var migrations = []string{`
CREATE TABLE entries (
	idx    INTEGER PRIMARY KEY,
	digest BLOB NOT NULL,
	hashes BLOB NOT NULL
);
CREATE TABLE statements (
	idx       INTEGER PRIMARY KEY,
	tree_size INTEGER NOT NULL,
	time      INTEGER NOT NULL,
	jws       TEXT NOT NULL
);
CREATE TABLE records (
	kind  TEXT NOT NULL,
	name  BLOB NOT NULL,
	value BLOB NOT NULL,
	PRIMARY KEY (kind, name)
) WITHOUT ROWID;
-- SQLite leaves stale copies of a row's first bytes when it rebalances a tree,
-- even under secure_delete. A page of padding keeps all the data in overflow
-- pages, which never move and are zeroed when freed.
CREATE TABLE blobs (
	id      TEXT NOT NULL UNIQUE,
	padding BLOB NOT NULL,
	data    BLOB NOT NULL
);` + appendOnly("entries") + appendOnly("statements"),
}

// appendOnly returns the triggers that guard a table against mistakes. REPLACE
// fires no DELETE trigger, so an insert must also take the next index.
func appendOnly(table string) string {
	return fmt.Sprintf(`
CREATE TRIGGER %[1]s_no_update BEFORE UPDATE ON %[1]s
	BEGIN SELECT RAISE(ABORT, 'the ledger is append-only'); END;
CREATE TRIGGER %[1]s_no_delete BEFORE DELETE ON %[1]s
	BEGIN SELECT RAISE(ABORT, 'the ledger is append-only'); END;
CREATE TRIGGER %[1]s_next_index BEFORE INSERT ON %[1]s
	WHEN NEW.idx IS NOT coalesce((SELECT max(idx) FROM %[1]s) + 1, 0)
	BEGIN SELECT RAISE(ABORT, 'the ledger is append-only: a row must take the next index'); END;`, table)
}

// migrate brings the schema up to date in one transaction, so that a crash
// leaves the old version whole.
func migrate(ctx context.Context, db *sql.DB, steps []string) error {
	const query = `PRAGMA user_version`
	var version int
	if err := db.QueryRowContext(ctx, query).Scan(&version); err != nil || version == len(steps) {
		return err
	}
	tx, err := db.BeginTx(ctx, nil)
	if err != nil {
		return err
	}
	defer tx.Rollback()
	// Another process may have migrated while this one waited for the lock.
	if err := tx.QueryRowContext(ctx, query).Scan(&version); err != nil {
		return err
	}
	if version < 0 || version > len(steps) {
		return fmt.Errorf("its schema has version %d and this build knows up to %d: use a newer slicecert", version, len(steps))
	}
	for n := version; n < len(steps); n++ {
		if _, err := tx.ExecContext(ctx, fmt.Sprintf("%s; %s = %d", steps[n], query, n+1)); err != nil {
			return fmt.Errorf("migrating to schema version %d: %w", n+1, err)
		}
	}
	return tx.Commit()
}
