// Package cite holds the way in which a join names a receipt that it could not verify.
package cite

import (
	"crypto/sha256"
	"fmt"

	"github.com/slicecert/slicecert/audit/report"
)

// Unverified returns "sha256:" and the hash of the receipt's three fields, each after its length
// in bytes and a colon, as its fault may lie in any of them. Signed joins hold it, so it is frozen.
func Unverified(r *report.Receipt) string {
	hash := sha256.New()
	for _, field := range []string{r.Format, r.Report, r.Proof} {
		fmt.Fprintf(hash, "%d:%s", len(field), field)
	}
	return fmt.Sprintf("sha256:%x", hash.Sum(nil))
}
