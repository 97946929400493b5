package openapi

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"filippo.io/torchwood"
	"golang.org/x/mod/sumdb/note"
	"golang.org/x/mod/sumdb/tlog"

	"github.com/slicecert/slicecert/audit"
	"github.com/slicecert/slicecert/audit/follow"
	"github.com/slicecert/slicecert/audit/report"
	"github.com/slicecert/slicecert/openapi/client"
)

func (s *service) trust() *report.Trust {
	trust, err := s.ledger.Trust(s.t.Context())
	check(s.t, err)
	return trust
}

// tree reads the checkpoint with torchwood and x/mod alone.
func (s *service) tree() tlog.Tree {
	key, err := note.NewVerifier(s.trust().Log.Keys[0])
	check(s.t, err)
	signed, err := note.Open(s.call("", "GET /checkpoint", nil).body, note.VerifierList(key))
	check(s.t, err)
	checkpoint, err := torchwood.ParseCheckpoint(signed.Text)
	check(s.t, err)
	return checkpoint.Tree
}

func TestTorchwoodReadsTheLog(t *testing.T) {
	s := start(t, Config{})
	c, early := s.post("", attack(t)), s.tree()
	var writers sync.WaitGroup
	for range 600 {
		writers.Go(func() {
			if _, err := s.ledger.Halt(t.Context(), audit.Details{By: "officer", Reason: "drill"}); err != nil {
				t.Error(err)
			}
		})
	}
	writers.Wait()
	fetcher, err := torchwood.NewTileFetcher(s.url)
	check(t, err)
	reader, err := torchwood.NewClient(fetcher)
	check(t, err)
	tree, next := s.tree(), int64(0)
	for next < tree.N {
		for index, entry := range reader.Entries(t.Context(), tree, next) {
			if want := sha256.Sum256([]byte(c.Receipt.Report)); index != next || bytes.Equal(entry, want[:]) != (index == early.N-1) {
				t.Fatalf("entry %d is %x", index, entry)
			}
			next++
		}
		check(t, reader.Err())
	}
	var consistency struct{ Proof tlog.TreeProof }
	s.call("", fmt.Sprintf("GET /consistency?old=%d&new=%d", early.N, tree.N), nil).expect(t, http.StatusOK, &consistency)
	check(t, tlog.CheckTree(consistency.Proof, tree.N, tree.Hash, early.N, early.Hash))
	for _, absent := range []string{"0/002", "0/002.p/200", "1/000.p/3", "entries/003.p/1", "9/000", "0/0", "entries/x999/x999/x999/x999/x999/x999/999"} {
		if r := s.call("", "GET /tile/"+absent, nil).expect(t, http.StatusNotFound); r.Header.Get("Cache-Control") != "no-store" {
			t.Errorf("%s: a miss may be cached", absent)
		}
	}

	remote := (&client.Client{URL: s.url, Token: s.tokens[audit.Auditor], Trust: s.trust()}).Log()
	result, err := follow.Run(t.Context(), remote, s.trust(), new(follow.State), follow.Options{Replay: true})
	if check(t, err); len(result.Findings) > 0 || result.Checked != 603 || result.Replayed != 1 {
		t.Errorf("audit over HTTP: %+v", result)
	}
}

const joseScript = `
import { createRemoteJWKSet, compactVerify } from "jose";
const keys = createRemoteJWKSet(new URL(process.argv[2] + "/.well-known/jwks.json"));
for (const jws of process.argv.slice(3)) {
  console.log(await compactVerify(jws, keys).then((v) => JSON.parse(new TextDecoder().decode(v.payload)).id, (e) => e.code));
}`

func TestNodesJoseVerifiesReportsAcrossARotation(t *testing.T) {
	modules := os.Getenv("SLICECERT_NODE_MODULES")
	if modules == "" {
		t.Skip("set SLICECERT_NODE_MODULES to a node_modules folder that has jose")
	}
	s, dir := start(t, Config{}), t.TempDir()
	before := s.post("", attack(t))
	_, err := s.ledger.RotateKey(t.Context(), audit.NewKey{})
	check(t, err)
	after := s.post("", attack(t))
	check(t, os.Symlink(modules, filepath.Join(dir, "node_modules")))
	check(t, os.WriteFile(filepath.Join(dir, "verify.mjs"), []byte(joseScript), 0o600))
	changed := strings.Replace(after.Receipt.Report, ".eyJ", ".eyK", 1)
	out, err := exec.Command("node", filepath.Join(dir, "verify.mjs"), s.url, before.Receipt.Report, after.Receipt.Report, changed).CombinedOutput()
	if want := before.ID + "\n" + after.ID + "\nERR_JWS_SIGNATURE_VERIFICATION_FAILED\n"; err != nil || string(out) != want {
		t.Errorf("%v: %.500s", err, out)
	}
}
