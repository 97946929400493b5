package postgres

import (
	"context"
	"errors"

	"github.com/jackc/pgx/v5"

	"github.com/slicecert/slicecert/audit/internal/store"
)

// A session is one transaction. It implements [store.Reader].
type session struct {
	ctx context.Context
	tx  pgx.Tx
}

func query[T any](s session, read pgx.RowToFunc[T], text string, args ...any) ([]T, error) {
	rows, err := s.tx.Query(s.ctx, text, args...)
	if err != nil {
		return nil, err
	}
	return pgx.CollectRows(rows, read)
}

func (s session) Entries(from, to int64) ([]store.Entry, error) {
	return query(s, pgx.RowToStructByPos[store.Entry], `SELECT idx, digest, hashes FROM entries WHERE idx >= $1 AND idx < $2 ORDER BY idx`, from, to)
}

func (s session) Statements(from, to int64) ([]store.Statement, error) {
	return query(s, pgx.RowToStructByPos[store.Statement], `SELECT idx, tree_size, time, jws FROM statements WHERE idx >= $1 AND idx < $2 ORDER BY idx`, from, to)
}

func (s session) Get(key store.Key) ([]byte, error) {
	return s.value(`SELECT value FROM records WHERE kind = $1 AND name = $2`, key.Kind, []byte(key.Name))
}

func (s session) Blob(id string) ([]byte, error) {
	return s.value(`SELECT data FROM blobs WHERE id = $1`, id)
}

func (s session) value(text string, args ...any) (value []byte, err error) {
	if err = s.tx.QueryRow(s.ctx, text, args...).Scan(&value); errors.Is(err, pgx.ErrNoRows) {
		return nil, nil
	}
	return value, err
}

func (s session) Scan(r store.Range) ([]store.Record, error) {
	text, args := `SELECT name, value FROM records WHERE kind = $1 AND name >= $2`, []any{r.Kind, []byte(r.From), int64(r.Limit)}
	if r.To != "" {
		text, args = text+` AND name < $4`, append(args, []byte(r.To))
	}
	if text += ` ORDER BY name`; r.Reverse {
		text += ` DESC`
	}
	return query(s, func(row pgx.CollectableRow) (record store.Record, err error) {
		var name []byte
		err = row.Scan(&name, &record.Value)
		record.Name = string(name)
		return record, err
	}, text+` LIMIT nullif($3::bigint, 0)`, args...)
}

// write sends all the changes in one round trip.
func (s session) write(c *store.Changes) error {
	var batch pgx.Batch
	for _, e := range c.Entries {
		batch.Queue(`INSERT INTO entries VALUES ($1, $2, $3)`, e.Index, e.Digest, e.Hashes)
	}
	for _, st := range c.Statements {
		batch.Queue(`INSERT INTO statements VALUES ($1, $2, $3, $4)`, st.Index, st.TreeSize, st.Time, st.JWS)
	}
	for key, value := range c.Records {
		if value == nil {
			batch.Queue(`DELETE FROM records WHERE kind = $1 AND name = $2`, key.Kind, []byte(key.Name))
		} else {
			batch.Queue(`INSERT INTO records VALUES ($1, $2, $3) ON CONFLICT (kind, name) DO UPDATE SET value = $3`, key.Kind, []byte(key.Name), value)
		}
	}
	for id, data := range c.Blobs {
		if data == nil {
			batch.Queue(`DELETE FROM blobs WHERE id = $1`, id)
		} else {
			batch.Queue(`INSERT INTO blobs VALUES ($1, $2) ON CONFLICT (id) DO UPDATE SET data = $2`, id, data)
		}
	}
	if batch.Len() == 0 {
		return nil
	}
	return s.tx.SendBatch(s.ctx, &batch).Close()
}
