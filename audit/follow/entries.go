package follow

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"slices"

	"golang.org/x/mod/sumdb/tlog"

	"github.com/slicecert/slicecert/audit/internal/tree"
)

const (
	tileHeight = 8
	tileWidth  = 1 << tileHeight
	// An entry in a bundle is its length in two bytes, then a digest.
	entrySize = 2 + tlog.HashSize
)

// entries yields the entries that the source claims, from an index to the tree's end.
func (r *run) entries(ctx context.Context, from int64) iter.Seq2[tlog.Hash, error] {
	return func(yield func(tlog.Hash, error) bool) {
		for from < r.tree.N {
			t := tlog.Tile{H: tileHeight, L: -1, N: from / tileWidth}
			t.W = int(min(r.tree.N-t.N*tileWidth, tileWidth))
			bundle, err := r.source.Tile(ctx, t)
			if err == nil && len(bundle) != t.W*entrySize {
				err = errors.New("the bundle has the wrong length")
			}
			if err != nil {
				yield(tlog.Hash{}, fmt.Errorf("reading the entries from %d: %w", from, err))
				return
			}
			for entry := range slices.Chunk(bundle[from%tileWidth*entrySize:], entrySize) {
				if from++; !yield(tlog.Hash(entry[2:]), nil) {
					return
				}
			}
		}
	}
}

// save returns the hashes that restore needs.
func save(edge *tree.Edge) (saved []tlog.Hash) {
	// An edge always holds its own edge, so this cannot fail.
	_, _ = tree.EdgeAt(tlog.HashReaderFunc(func(indexes []int64) (_ []tlog.Hash, err error) {
		saved, err = edge.ReadHashes(indexes)
		return saved, err
	}), edge.Size())
	return saved
}

func restore(saved []tlog.Hash, size int64) (*tree.Edge, error) {
	return tree.EdgeAt(tlog.HashReaderFunc(func(indexes []int64) ([]tlog.Hash, error) {
		if size < 0 || len(indexes) != len(saved) {
			return nil, errors.New("the audit state is damaged: it has the wrong number of hashes")
		}
		return saved, nil
	}), size)
}
