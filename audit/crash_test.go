//go:build unix

package audit

import (
	"bufio"
	"encoding/json"
	"errors"
	"flag"
	"io"
	"math/rand/v2"
	"os"
	"os/exec"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/slicecert/slicecert/audit/report"
)

var kills = flag.Int("kills", 6, "how many writing processes TestKillsLoseNothing kills")

// writerVariable names the data directory for TestWriterProcess.
const writerVariable = "SLICECERT_TEST_WRITER"

// TestWriterProcess is the process that is killed. It prints each receipt that
// it is given, and stops by itself after a bounded number.
func TestWriterProcess(t *testing.T) {
	dir := os.Getenv(writerVariable)
	if dir == "" {
		t.Skip("only TestKillsLoseNothing runs this")
	}
	f := openFixture(t, dir, Options{})
	var mu sync.Mutex
	_, errs := concurrently(4, []*fixture{f}, func(f *fixture) (none any, err error) {
		for range 500 {
			c, err := f.tryCertify()
			if err != nil {
				return nil, err
			}
			mu.Lock()
			json.NewEncoder(os.Stdout).Encode(c.Receipt)
			mu.Unlock()
		}
		return nil, nil
	})
	f.ok(errors.Join(errs...))
}

// killWriter starts a writer, and kills it a moment after some receipts. With
// none to wait for, the kill may fall while the ledger is being opened.
func killWriter(t *testing.T, dir string, after int, delay time.Duration) (receipts []*report.Receipt) {
	cmd := exec.CommandContext(t.Context(), os.Args[0], "-test.run=^TestWriterProcess$", "-test.timeout=2m")
	cmd.Env = append(os.Environ(), writerVariable+"="+dir)
	pipe, err := cmd.StdoutPipe()
	if err == nil {
		err = cmd.Start()
	}
	if err != nil {
		t.Error(err)
		return nil
	}
	for lines := bufio.NewReader(pipe); ; {
		if len(receipts) == after {
			time.AfterFunc(delay, func() { cmd.Process.Kill() })
		}
		line, err := lines.ReadBytes('\n')
		if err != nil {
			break // A line cut short was never acknowledged.
		}
		receipt, err := report.ParseReceipt(line)
		if err != nil {
			rest, _ := io.ReadAll(lines)
			t.Errorf("the writer failed: %s%.2000s", line, rest)
			break
		}
		receipts = append(receipts, receipt)
	}
	if cmd.Wait(); cmd.ProcessState.Exited() {
		t.Errorf("the writer ended before it was killed: %v", cmd.ProcessState)
	}
	return receipts
}

// Two processes share the directory throughout, as the CLI and the service do.
func TestKillsLoseNothing(t *testing.T) {
	dir := t.TempDir()
	var acknowledged [2][]*report.Receipt
	var group sync.WaitGroup
	for lane := range acknowledged {
		group.Go(func() {
			random := rand.New(rand.NewPCG(uint64(lane), 0))
			for i := range *kills / 2 {
				delay := time.Duration(random.IntN(30_000)) * time.Microsecond
				acknowledged[lane] = append(acknowledged[lane], killWriter(t, dir, i%4*3, delay)...)
			}
		})
	}
	group.Wait()
	f := openFixture(t, dir, Options{})
	receipts := append(acknowledged[0], acknowledged[1]...)
	f.keeps(append(receipts, f.certify().Receipt))
	t.Logf("%d kills, %d receipts acknowledged, %d reports logged", *kills, len(receipts), f.check().Types[report.TypeReport]-1)
}

// A limit on file size makes the kernel cut writes short, as a full disk does.
// The limit is the whole process's, so this test must not run in parallel.
func TestFullDisk(t *testing.T) {
	f := newFixture(t)
	var unlimited syscall.Rlimit
	f.ok(syscall.Getrlimit(syscall.RLIMIT_FSIZE, &unlimited))
	defer syscall.Setrlimit(syscall.RLIMIT_FSIZE, &unlimited)
	f.ok(syscall.Setrlimit(syscall.RLIMIT_FSIZE, &syscall.Rlimit{Cur: 1_000_001, Max: unlimited.Max}))
	var receipts []*report.Receipt
	for range 40 {
		if c, err := f.tryCertify(); err == nil {
			receipts = append(receipts, c.Receipt)
		}
	}
	f.ok(syscall.Setrlimit(syscall.RLIMIT_FSIZE, &unlimited))
	if len(receipts) == 0 || len(receipts) == 40 {
		t.Fatalf("%d of 40 were acknowledged, so the disk never filled or never had room", len(receipts))
	}
	receipts = append(receipts, f.certify().Receipt)
	f.reopen().keeps(receipts)
}
