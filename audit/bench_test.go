package audit

import (
	"database/sql"
	"errors"
	"flag"
	"fmt"
	"math/rand/v2"
	"path/filepath"
	"testing"
	"time"

	"github.com/slicecert/slicecert/audit/report"
)

var largest = flag.Int("entries", 100_000, "the size of the largest log in BenchmarkGrowth")

// BenchmarkCommit times the ledger alone, with a small statement, against a bare
// synced SQLite commit. The three take turns, so that they share any noise.
func BenchmarkCommit(b *testing.B) {
	const rounds, writers = 50, 64
	f := newFixture(b)
	db, err := sql.Open("sqlite3", filepath.Join(b.TempDir(), "bare.db")+"?_journal_mode=WAL&_synchronous=FULL")
	f.ok(err)
	defer db.Close()
	f.ok(ignoring(db.Exec(`CREATE TABLE t (idx INTEGER PRIMARY KEY, data BLOB)`)))
	insert, err := db.Prepare(`INSERT INTO t (data) VALUES (randomblob(500))`)
	f.ok(err)
	logOne := func() error { return ignoring(f.log(f.ctx, func(*txn) (report.Body, error) { return filler(), nil })) }
	timed := func(goroutines int, write func() error) time.Duration {
		start := time.Now()
		_, errs := concurrently(goroutines, []*fixture{f}, func(*fixture) (none any, err error) {
			for i := 0; i < rounds && err == nil; i++ {
				err = write()
			}
			return nil, err
		})
		f.ok(errors.Join(errs...))
		return time.Since(start) / time.Duration(goroutines*rounds)
	}
	var bare, one, many time.Duration
	for b.Loop() {
		bare += timed(1, func() error { return ignoring(insert.Exec()) })
		one += timed(1, logOne)
		many += timed(writers, logOne)
	}
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(float64(bare.Microseconds())/float64(b.N), "µs/bare-commit")
	b.ReportMetric(float64(one)/float64(bare), "×time/1-writer")
	b.ReportMetric(float64(bare)/float64(many), "×rate/64-writers")
	b.ReportMetric(float64(b.N)/many.Seconds(), "receipts/s")
}

// BenchmarkGrowth times a receipt and a page of a list as the log grows tenfold.
func BenchmarkGrowth(b *testing.B) {
	f, logged := newFixture(b), 0
	for size := 10_000; size <= *largest; size *= 10 {
		f.fill(size - logged)
		logged = size
		random := rand.New(rand.NewPCG(1, 1))
		page := func(limit int) []*Entry {
			page, err := f.List(f.ctx, Filter{Type: report.TypeHold, Cursor: fmt.Sprint(limit + random.IntN(size-limit)), Limit: limit})
			f.ok(err)
			return page.Entries
		}
		ids := make([]string, 1000)
		for i := range ids {
			ids[i] = page(1)[0].ID
		}
		b.Run(fmt.Sprint("receipt/", size), func(b *testing.B) {
			for i := 0; b.Loop(); i++ {
				f.ok(ignoring(f.Statement(f.ctx, ids[i%len(ids)])))
			}
		})
		b.Run(fmt.Sprint("list/", size), func(b *testing.B) {
			for b.Loop() {
				page(DefaultLimit)
			}
		})
	}
}
