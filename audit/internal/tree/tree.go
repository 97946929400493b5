// Package tree keeps an RFC 6962 Merkle tree in a store's entries. The hashing
// and the proofs are those of golang.org/x/mod/sumdb/tlog.
package tree

import (
	"errors"
	"fmt"
	"math/bits"

	"github.com/slicecert/slicecert/audit/internal/store"
	"golang.org/x/mod/sumdb/tlog"
)

// ErrBroken marks stored hashes that are missing or that contradict a root.
var ErrBroken = errors.New("the stored hashes are not those of the signed tree")

// Hashes reads a tree's hashes from a store. Nothing vouches for them: check
// what is built from them against a root.
func Hashes(r store.Reader) tlog.HashReader {
	// Neighbouring proofs share most of their rows.
	cache := map[int64][]store.Entry{}
	return tlog.HashReaderFunc(func(indexes []int64) ([]tlog.Hash, error) {
		hashes := make([]tlog.Hash, len(indexes))
		for i, index := range indexes {
			level, n := tlog.SplitStoredHashIndex(index)
			last := (n+1)<<level - 1
			rows, ok := cache[last]
			if !ok {
				var err error
				if rows, err = r.Entries(last, last+1); err != nil {
					return nil, err
				}
				cache[last] = rows
			}
			if len(rows) != 1 || len(rows[0].Hashes) < (level+1)*tlog.HashSize {
				return nil, fmt.Errorf("%w: entry %d is missing or cut short", ErrBroken, last)
			}
			copy(hashes[i][:], rows[0].Hashes[level*tlog.HashSize:])
		}
		return hashes, nil
	})
}

// An Edge is the right edge of a tree, with all that was appended to it since.
// That is enough to extend the tree and to prove the new leaves from memory.
// The zero value is the empty tree.
type Edge struct {
	size   int64
	hashes map[int64]tlog.Hash
}

// edgeIndexes locates the largest complete subtrees of a tree of this size.
func edgeIndexes(size int64) []int64 {
	indexes := make([]int64, 0, bits.OnesCount64(uint64(size)))
	for level := 0; size>>level > 0; level++ {
		if n := size >> level; n&1 == 1 {
			indexes = append(indexes, tlog.StoredHashIndex(level, n-1))
		}
	}
	return indexes
}

// EdgeAt reads the edge of the tree's first size leaves.
func EdgeAt(r tlog.HashReader, size int64) (*Edge, error) {
	indexes := edgeIndexes(size)
	hashes, err := r.ReadHashes(indexes)
	if err != nil {
		return nil, err
	}
	e := &Edge{size, make(map[int64]tlog.Hash, len(indexes))}
	for i, index := range indexes {
		e.hashes[index] = hashes[i]
	}
	return e, nil
}

// Trimmed returns a copy without the hashes that only past proofs need.
func (e *Edge) Trimmed() *Edge {
	trimmed, _ := EdgeAt(e, e.size) // An edge always holds its own edge.
	return trimmed
}

// Append adds a leaf and returns its entry.
func (e *Edge) Append(digest []byte) store.Entry {
	hashes, _ := tlog.StoredHashes(e.size, digest, e) // It reads only the edge.
	if e.hashes == nil {
		e.hashes = map[int64]tlog.Hash{}
	}
	entry := store.Entry{Index: e.size, Digest: digest}
	first := tlog.StoredHashIndex(0, e.size)
	for level, hash := range hashes {
		e.hashes[first+int64(level)] = hash
		entry.Hashes = append(entry.Hashes, hash[:]...)
	}
	e.size++
	return entry
}

// Size returns the number of leaves.
func (e *Edge) Size() int64 { return e.size }

// Tree returns the size and the root.
func (e *Edge) Tree() tlog.Tree {
	root, _ := tlog.TreeHash(e.size, e) // It reads only the edge.
	return tlog.Tree{N: e.size, Hash: root}
}

// ReadHashes implements [tlog.HashReader].
func (e *Edge) ReadHashes(indexes []int64) ([]tlog.Hash, error) {
	hashes := make([]tlog.Hash, len(indexes))
	for i, index := range indexes {
		var ok bool
		if hashes[i], ok = e.hashes[index]; !ok {
			return nil, fmt.Errorf("hash %d is not on the tree's edge", index)
		}
	}
	return hashes, nil
}

// Prefix returns the tree of whole's first size leaves, and the proof that
// whole extends it. Both are checked against whole's root.
func Prefix(r tlog.HashReader, whole tlog.Tree, size int64) (tlog.Tree, tlog.TreeProof, error) {
	switch {
	case size < 0 || size > whole.N:
		return tlog.Tree{}, nil, fmt.Errorf("a log of %d entries never had %d", whole.N, size)
	case size == whole.N:
		return whole, nil, nil
	case size == 0:
		return new(Edge).Tree(), nil, nil
	}
	root, err := tlog.TreeHash(size, r)
	if err != nil {
		return tlog.Tree{}, nil, err
	}
	proof, err := tlog.ProveTree(whole.N, size, r)
	if err != nil {
		return tlog.Tree{}, nil, err
	}
	if tlog.CheckTree(proof, whole.N, whole.Hash, size, root) != nil {
		return tlog.Tree{}, nil, fmt.Errorf("%w, near entry %d", ErrBroken, size-1)
	}
	return tlog.Tree{N: size, Hash: root}, proof, nil
}

// Prove returns the proof that digest is leaf index of t, checked against t's root.
func Prove(r tlog.HashReader, t tlog.Tree, index int64, digest []byte) (tlog.RecordProof, error) {
	proof, err := tlog.ProveRecord(t.N, index, r)
	if err != nil {
		return nil, err
	}
	if tlog.CheckRecord(proof, t.N, t.Hash, index, tlog.RecordHash(digest)) != nil {
		return nil, fmt.Errorf("%w, at entry %d", ErrBroken, index)
	}
	return proof, nil
}
