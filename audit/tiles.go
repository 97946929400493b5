package audit

import (
	"context"
	"encoding/binary"

	"golang.org/x/mod/sumdb/tlog"

	"github.com/slicecert/slicecert/audit/internal/tree"
)

// These methods hand out the log for others to check, so most pass on what is
// stored without vouching for it.

// Tile returns a tile as c2sp.org/tlog-tiles specifies, or for level −1 a bundle of
// entries. It gives [ErrNotFound] for one that the log has not filled yet.
func (l *Ledger) Tile(ctx context.Context, t tlog.Tile) ([]byte, error) {
	const height, levels = 8, 8
	return viewed(ctx, l, func(s *snapshot) ([]byte, error) {
		if t.H != height || t.L < -1 || t.L >= levels || t.W < 1 || t.W > 1<<height || t.N < 0 || t.N > s.Size>>height ||
			t.N<<height+int64(t.W) > s.Size>>(height*max(t.L, 0)) {
			return nil, errorOf(ErrNotFound, "a log of %d entries has no such tile", s.Size)
		}
		if t.L >= 0 {
			return tlog.ReadTileData(t, s.hashes)
		}
		entries, err := s.Entries(t.N<<height, t.N<<height+int64(t.W))
		if err == nil && len(entries) != t.W {
			err = faultf(t.N<<height, "it or one of the next %d is missing", t.W-1)
		}
		var bundle []byte
		for _, e := range entries {
			bundle = append(binary.BigEndian.AppendUint16(bundle, uint16(len(e.Digest))), e.Digest...)
		}
		return bundle, err
	})
}

// Consistency returns the RFC 6962 proof that the log's first size entries extend
// its first old ones.
func (l *Ledger) Consistency(ctx context.Context, old, size int64) (tlog.TreeProof, error) {
	return viewed(ctx, l, func(s *snapshot) (tlog.TreeProof, error) {
		if old < 0 || old > size || size > s.Size {
			return nil, errorOf(ErrInvalid, "the sizes must satisfy 0 ≤ old ≤ new ≤ %d", s.Size)
		}
		whole, _, err := tree.Prefix(s.hashes, s.tree(), size)
		if err != nil {
			return nil, err
		}
		_, proof, err := tree.Prefix(s.hashes, whole, old)
		return proof, err
	})
}

// Statements returns the compact JWS of consecutive entries, starting at from. It
// stops at a page's end, and before an entry whose statement is missing.
func (l *Ledger) Statements(ctx context.Context, from int64) ([]string, error) {
	return viewed(ctx, l, func(s *snapshot) ([]string, error) {
		if from < 0 || from > s.Size {
			return nil, errorOf(ErrInvalid, "from: must be from 0 to %d", s.Size)
		}
		rows, err := s.Statements(from, min(from+pageSize, s.Size))
		texts, size := []string{}, 0
		for i, row := range rows {
			if row.Index != from+int64(i) || size > pageBytes {
				break
			}
			texts, size = append(texts, row.JWS), size+len(row.JWS)
		}
		return texts, err
	})
}
