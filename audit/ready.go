package audit

import "context"

// Ready returns nil if the ledger can be read and would take an entry now. It
// writes nothing.
func (l *Ledger) Ready(ctx context.Context) error {
	_, err := l.update(ctx, func(tx *txn) error {
		_, err := tx.batch.edge()
		return err
	})
	return err
}
