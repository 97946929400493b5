package audit

import (
	"context"
	"slices"
	"strings"

	"github.com/slicecert/slicecert/audit/internal/records"
	"github.com/slicecert/slicecert/audit/internal/store"
)

// A record of this kind, named by a tree's size, lists the signature lines that
// cosigners gave its checkpoint.
const cosignedKind = "cosigned"

// refreshSpan is how many cosigned checkpoints Refresh looks at, from each end.
const refreshSpan = 32

type cosigned struct {
	Size  int64    `json:"size"`
	Lines []string `json:"lines"`
}

// AddCosignatures keeps cosigners' signature lines, which the caller has verified,
// for a checkpoint that this log signed. Of one cosigner it keeps the first.
func (l *Ledger) AddCosignatures(ctx context.Context, checkpoint string, lines []string) error {
	_, err := l.update(ctx, func(tx *txn) error {
		signed, err := ownCheckpoint(checkpoint, tx.Trust)
		if err != nil {
			return err
		}
		key := store.Key{Kind: cosignedKind, Name: ordinal(signed.N)}
		record, err := getRecord[cosigned](tx, key)
		if err != nil {
			return err
		} else if record == nil {
			record = &cosigned{Size: signed.N}
		}
		for _, line := range lines {
			signer := line[:strings.LastIndexByte(line, ' ')+1]
			if !slices.ContainsFunc(record.Lines, func(kept string) bool { return strings.HasPrefix(kept, signer) }) {
				record.Lines = append(record.Lines, line)
			}
		}
		return tx.put(key, record)
	})
	return err
}

// Refresh returns a statement with a receipt under the checkpoint that the most
// cosigners cosigned, and the earliest of those, which bounds its time best. If none
// covers it yet, the receipt is the one that was first given.
func (l *Ledger) Refresh(ctx context.Context, id string) (*Logged, error) {
	return viewed(ctx, l, func(s *snapshot) (*Logged, error) {
		e, err := s.find(id)
		if err != nil {
			return nil, err
		}
		return s.refreshed(e)
	})
}

func (s *snapshot) refreshed(e *Entry) (*Logged, error) {
	best, err := s.bestCosigned(e.Index + 1)
	if err != nil {
		return nil, err
	} else if best == nil {
		return s.logged(e)
	}
	receipt, err := s.receipt(e, best.Size)
	if err == nil {
		receipt.Proof += strings.Join(best.Lines, "")
	}
	return &Logged{*e, receipt}, err
}

// bestCosigned returns the best cosigned checkpoint of at least this size, or nil.
func (s *snapshot) bestCosigned(size int64) (best *cosigned, err error) {
	for _, reverse := range []bool{false, true} {
		found, err := records.Scan[cosigned](s, store.Range{Kind: cosignedKind, From: ordinal(size), Reverse: reverse, Limit: refreshSpan})
		if err != nil {
			return nil, err
		}
		for _, r := range found {
			if best == nil || len(r.Lines) > len(best.Lines) || (len(r.Lines) == len(best.Lines) && r.Size < best.Size) {
				best = r
			}
		}
	}
	return best, nil
}
