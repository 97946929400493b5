// Package postgres keeps a ledger in a PostgreSQL database of its own, which processes
// on several machines may use at once.
package postgres

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/slicecert/slicecert/audit/internal/store"
)

const (
	// Each statement of a read-committed transaction sees all that was committed before it,
	// so what follows the lock is the latest state. The lock's number is arbitrary.
	beginWrite = `BEGIN ISOLATION LEVEL READ COMMITTED; SELECT pg_advisory_xact_lock(8316019304182801780)`
	beginRead  = `BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY`
	// An asynchronous commit can be lost, and that would fork a log whose checkpoint is out.
	// A replica that freezes while it holds the lock must lose it.
	sessionSetup = `SELECT set_config('synchronous_commit', 'on', false) WHERE current_setting('synchronous_commit') = 'off';
		SET idle_in_transaction_session_timeout = '30s'; SET lock_timeout = '60s'`
	// writeTimeout ends a write to a server that has stopped answering.
	writeTimeout = 2 * time.Minute
)

// A Store implements [store.Store].
type Store struct{ writer, readers *pgxpool.Pool }

// Open connects to the database at a libpq URL, and creates or migrates its tables.
func Open(ctx context.Context, url string) (*Store, error) {
	// An empty one would mean whatever database the environment points to.
	if !strings.HasPrefix(url, "postgres://") && !strings.HasPrefix(url, "postgresql://") {
		return nil, errors.New("the database's URL must start with postgres://")
	}
	config, err := pgxpool.ParseConfig(url)
	if err != nil {
		return nil, err
	}
	config.ConnConfig.ConnectTimeout = cmp.Or(config.ConnConfig.ConnectTimeout, 10*time.Second)
	config.AfterConnect = func(ctx context.Context, conn *pgx.Conn) error {
		_, err := conn.Exec(ctx, sessionSetup)
		return err
	}
	s := new(Store)
	if s.readers, err = pgxpool.NewWithConfig(ctx, config); err != nil {
		return nil, err
	}
	config = config.Copy()
	config.MinConns, config.MaxConns = 0, 1
	if s.writer, err = pgxpool.NewWithConfig(ctx, config); err != nil {
		s.readers.Close()
		return nil, err
	}
	err = transact(ctx, s.writer, beginWrite, func(tx pgx.Tx) error {
		var synced bool
		if err := tx.QueryRow(ctx, `SELECT current_setting('fsync')::boolean`).Scan(&synced); err != nil || !synced {
			return cmp.Or(err, errors.New("the server has fsync off, so it could lose a receipt that was given out"))
		}
		return migrate(ctx, tx)
	})
	if err != nil {
		return nil, errors.Join(fmt.Errorf("opening the PostgreSQL ledger: %w", err), s.Close())
	}
	return s, nil
}

// transact commits what run does, or none of it.
func transact(ctx context.Context, pool *pgxpool.Pool, begin string, run func(pgx.Tx) error) error {
	options := pgx.TxOptions{BeginQuery: begin}
	tx, err := pool.BeginTx(ctx, options)
	if err != nil && ctx.Err() == nil {
		// After a restart of the server every pooled connection is dead, and nothing has run yet.
		pool.Reset()
		tx, err = pool.BeginTx(ctx, options)
	}
	if err != nil {
		return err
	}
	defer tx.Rollback(ctx)
	if err := run(tx); err != nil {
		return cmp.Or(ctx.Err(), classify(err))
	}
	return tx.Commit(ctx)
}

// classify marks a missing table or column, and corrupt data or indexes.
func classify(err error) error {
	if e, ok := errors.AsType[*pgconn.PgError](err); ok && slices.Contains([]string{"42P01", "42703", "XX001", "XX002"}, e.Code) {
		return fmt.Errorf("%w: %w", store.ErrCorrupt, err)
	}
	return err
}

func (s *Store) View(ctx context.Context, read func(store.Reader) error) error {
	return transact(ctx, s.readers, beginRead, func(tx pgx.Tx) error { return read(session{ctx, tx}) })
}

func (s *Store) Update(ctx context.Context, prepare func(store.Reader) (*store.Changes, error)) error {
	ctx, cancel := context.WithTimeout(ctx, writeTimeout)
	defer cancel()
	return transact(ctx, s.writer, beginWrite, func(tx pgx.Tx) error {
		changes, err := prepare(session{ctx, tx})
		if err != nil {
			return err
		}
		return session{ctx, tx}.write(changes)
	})
}

// Import fills an empty database, in one transaction, with all that dump passes on.
func (s *Store) Import(ctx context.Context, dump func(write func(*store.Changes) error) error) error {
	return transact(ctx, s.writer, beginWrite, func(tx pgx.Tx) error {
		var used bool
		if err := tx.QueryRow(ctx, `SELECT EXISTS (SELECT FROM entries) OR EXISTS (SELECT FROM records)`).Scan(&used); err != nil || used {
			return cmp.Or(err, errors.New("the database already holds a ledger"))
		}
		return dump(session{ctx, tx}.write)
	})
}

// Scrub frees the rows of erased blobs. PostgreSQL does not overwrite them, and keeps them
// in its write-ahead log for a while; docs/cluster.md says what that takes.
func (s *Store) Scrub(ctx context.Context) error {
	_, err := s.readers.Exec(ctx, `VACUUM (SKIP_LOCKED) blobs`)
	return err
}

func (s *Store) Close() error {
	s.readers.Close()
	s.writer.Close()
	return nil
}
