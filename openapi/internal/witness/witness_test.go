package witness

import (
	"bufio"
	"bytes"
	"context"
	"crypto/ed25519"
	"io"
	"log/slog"
	"net"
	"net/http"
	"net/http/httptest"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"filippo.io/torchwood"

	"github.com/slicecert/slicecert/audit"
	"github.com/slicecert/slicecert/audit/archive"
	"github.com/slicecert/slicecert/audit/report"
	"github.com/slicecert/slicecert/audit/verify"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// launch starts a program, and returns the first match in what it prints.
func launch(t *testing.T, ready string, command ...string) []string {
	cmd := exec.Command(command[0], command[1:]...)
	output := must(cmd.StdoutPipe())
	cmd.Stderr = cmd.Stdout
	must(0, cmd.Start())
	t.Cleanup(func() { _, _ = cmd.Process.Kill(), cmd.Wait() })
	for lines := bufio.NewScanner(output); lines.Scan(); {
		if match := regexp.MustCompile(ready).FindStringSubmatch(lines.Text()); match != nil {
			go io.Copy(io.Discard, output)
			return match
		}
	}
	t.Fatalf("%s ended early", command[0])
	return nil
}

// litewitness starts torchwood's witness for the log, and returns its URL and key.
func litewitness(t *testing.T, name string, log report.Log) (url, key string) {
	for _, program := range []string{"litewitness", "witnessctl", "ssh-agent"} {
		if _, err := exec.LookPath(program); err != nil {
			t.Skipf("%s is not installed", program)
		}
	}
	dir := t.TempDir()
	socket, keyFile, db := filepath.Join(dir, "a"), filepath.Join(dir, "key"), filepath.Join(dir, "db")
	launch(t, "SSH_AUTH_SOCK", "ssh-agent", "-D", "-a", socket)
	run := func(command ...string) string {
		cmd := exec.Command(command[0], command[1:]...)
		cmd.Env = append(cmd.Environ(), "SSH_AUTH_SOCK="+socket)
		return string(must(cmd.Output()))
	}
	run("ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", keyFile)
	run("ssh-add", keyFile)
	run("witnessctl", "add-log", "-db", db, "-origin", log.Origin)
	run("witnessctl", "add-key", "-db", db, "-origin", log.Origin, "-key", log.Keys[0])
	spare := must(net.Listen("tcp", "127.0.0.1:0"))
	address := spare.Addr().String()
	spare.Close()
	key = launch(t, `vkey="?([^" ]+)`, "litewitness", "-name", name, "-db", db, "-ssh-agent", socket, "-listen", address,
		"-key", strings.Fields(run("ssh-keygen", "-l", "-f", keyFile))[1])[1]
	for range 3000 {
		if conn, err := net.Dial("tcp", address); err == nil {
			conn.Close()
			break
		}
		time.Sleep(10 * time.Millisecond)
	}
	return "http://" + address, key
}

func open(t *testing.T, dir string) *audit.Ledger {
	ledger := must(audit.Open(t.Context(), dir, audit.Options{}))
	t.Cleanup(func() { ledger.Close() })
	return ledger
}

func halt(ledger *audit.Ledger) *audit.Logged {
	return must(ledger.Halt(context.Background(), audit.Details{By: "officer", Reason: "drill"}))
}

func TestAQuorumOfRealWitnessesCosignsAndRefusesAFork(t *testing.T) {
	ledger, backup := open(t, t.TempDir()), filepath.Join(t.TempDir(), "backup")
	trust, urls := must(ledger.Trust(t.Context())), []string{}
	must(ledger.Backup(t.Context(), backup))
	for _, name := range []string{"one.example", "two.example"} {
		url, key := litewitness(t, name, trust.Log)
		urls, trust.Log.Witnesses, trust.Log.Quorum = append(urls, url), append(trust.Log.Witnesses, key), 2
	}
	// Each round has a new submitter, which must learn the witnesses' sizes from them.
	witnessed := func(ledger *audit.Ledger, id string) (*verify.Result, error) {
		s := New(ledger, slog.New(slog.DiscardHandler))
		for i, url := range urls {
			must(0, s.Add(url, trust.Log.Witnesses[i]))
		}
		must(0, s.round(t.Context()))
		return verify.Statement(must(ledger.Refresh(t.Context(), id)).Receipt, trust, report.TypeHalt)
	}
	for range 3 {
		logged := halt(ledger)
		if _, err := verify.Statement(logged.Receipt, trust, report.TypeHalt); err == nil {
			t.Error("a receipt with no cosignatures met the quorum")
		}
		result, err := witnessed(ledger, logged.ID)
		if err != nil || result.Checkpoint.WitnessedBy.Before(logged.IssuedAt.Truncate(time.Second)) {
			t.Fatalf("%v: %+v", err, result.Checkpoint)
		}
	}
	var zip bytes.Buffer
	must(ledger.Export(t.Context(), &zip, audit.ExportOptions{}))
	if _, err := archive.Verify(t.Context(), bytes.NewReader(zip.Bytes()), int64(zip.Len()), trust); err != nil {
		t.Error(err)
	}

	fork := open(t, backup)
	must(fork.Activate(t.Context(), nil))
	for range 5 {
		if _, err := witnessed(fork, halt(fork).ID); err == nil {
			t.Fatal("the witnesses cosigned a fork")
		}
	}
}

func TestAStuckOrLyingWitnessHoldsUpNothing(t *testing.T) {
	ledger, asked, release := open(t, t.TempDir()), make(chan bool), make(chan bool)
	liar := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		asked <- true
		<-release
		io.WriteString(w, "— liar.example AAAAAAAA\n")
	}))
	defer liar.Close()
	s := New(ledger, slog.New(slog.DiscardHandler))
	must(0, s.Add(liar.URL, must(torchwood.NewCosignatureSigner("liar.example", ed25519.NewKeyFromSeed(make([]byte, 32)))).Verifier().String()))
	first, done := halt(ledger), make(chan error)
	go func() { done <- s.round(t.Context()) }()
	<-asked
	halt(ledger)
	close(release)
	if err := <-done; err != nil || *must(ledger.Refresh(t.Context(), first.ID)).Receipt != *first.Receipt || s.witnesses[0].rest == 0 {
		t.Errorf("a false cosignature was kept, or %v", err)
	}
}
