// Package abridge keeps a report small enough to sign, for the ledger and for a replay.
package abridge

import (
	"github.com/slicecert/slicecert/audit/report"
	"github.com/slicecert/slicecert/engine"
)

// These limits are part of the format: a replay abridges as the signer did.
const (
	mostLinks    = 2_000
	mostWarnings = 1_000
	mostTests    = 10_000
)

// Report shortens the lists that are too long to log for ever, and returns them whole. It
// returns nil if there are none. Reach the verdict first, since rules read the whole lists.
//
// A report keeps its first 2,000 links and 1,000 warnings. Past those it keeps the first
// link of each kind to each slice, and the first warning of each code. A list of more than
// 10,000 tests is left out.
func Report(r *report.Report) *report.Bulk {
	var b report.Bulk
	r.Links, b.Links = shorten(r.Links, mostLinks, func(l engine.Link) [2]string { return [2]string{l.To, string(l.Kind)} })
	r.Warnings, b.Warnings = shorten(r.Warnings, mostWarnings, func(w engine.Warning) string { return w.Code })
	if len(r.Tests) > mostTests {
		r.Tests, b.Tests = nil, r.Tests
	}
	if len(r.ResourceTests) > mostTests {
		r.ResourceTests, b.ResourceTests = nil, r.ResourceTests
	}
	lengths := report.Abridgement{Links: len(b.Links), Warnings: len(b.Warnings), Tests: len(b.Tests), ResourceTests: len(b.ResourceTests)}
	if lengths == (report.Abridgement{}) {
		return nil
	}
	r.Abridged = &lengths
	return &b
}

// shorten keeps the first entries, and any later one that is the first of its sort. If that
// leaves some out, it also returns the whole list.
func shorten[T any, S comparable](list []T, first int, sortOf func(T) S) (kept, whole []T) {
	seen := map[S]bool{}
	for i, entry := range list {
		if sort := sortOf(entry); i < first || !seen[sort] {
			kept, seen[sort] = append(kept, entry), true
		}
	}
	if len(kept) == len(list) {
		return list, nil
	}
	return kept, list
}
