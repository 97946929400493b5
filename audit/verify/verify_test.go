package verify

import (
	"encoding/json"
	"errors"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/slicecert/slicecert/audit/report"
)

// The good and bad receipts themselves are run by the tests in testvectors.
func vectorFile(t testing.TB, name string) []byte {
	data, err := os.ReadFile("../../testvectors/v1/" + name)
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func honest(t testing.TB) (*report.Receipt, *report.Trust) {
	receipt, err := report.ParseReceipt(vectorFile(t, "honest/approval.json"))
	trust, trustErr := report.ParseTrust(vectorFile(t, "trust.json"))
	if err == nil && trustErr == nil {
		_, err = Statement(receipt, trust, AnyType)
	}
	if err := errors.Join(err, trustErr); err != nil {
		t.Fatal(err)
	}
	return receipt, trust
}

func TestNeedsNoCgoNetworkOrDatabase(t *testing.T) {
	run := func(args ...string) []string {
		cmd := exec.Command("go", args...)
		cmd.Env = append(os.Environ(), "CGO_ENABLED=0")
		out, err := cmd.CombinedOutput()
		if err != nil {
			t.Fatalf("%v: %s", err, out)
		}
		return strings.Fields(string(out))
	}
	run("build", ".")
	imports := run("list", "-deps", ".")
	if !slices.Contains(imports, "crypto/ed25519") {
		t.Fatalf("that is not the list of imports: %s", imports)
	}
	// Package net itself is there, as crypto/x509 needs its IP type.
	for _, banned := range []string{"net/http", "crypto/tls", "database/sql", "os/exec", "google.golang.org/grpc"} {
		if slices.Contains(imports, banned) {
			t.Errorf("the verifier depends on %s", banned)
		}
	}
}

func TestEveryChangedByteIsCaught(t *testing.T) {
	good, trust := honest(t)
	// The note's last three characters hold base64's spare bits, which signed-note
	// readers ignore. They are not part of the logged entry.
	for name, length := range map[string]int{"report": len(good.Report), "proof": len(good.Proof) - 3} {
		for i := range length {
			bad := *good
			field := map[string]*string{"report": &bad.Report, "proof": &bad.Proof}[name]
			text := []byte(*field)
			text[i] ^= 1
			*field = string(text)
			if result, err := Statement(&bad, trust, AnyType); err == nil || result.Authentic {
				t.Errorf("byte %d of the %s can be changed", i, name)
			}
		}
	}
}

func TestReformattedEvidenceReplays(t *testing.T) {
	_, trust := honest(t)
	receipt, err := report.ParseReceipt(vectorFile(t, "honest/allow.json"))
	if err != nil {
		t.Fatal(err)
	}
	// Going through a map sorts the keys and escapes & and <, as jq or Python might.
	var value any
	if err := json.Unmarshal(vectorFile(t, "honest/evidence.json"), &value); err != nil {
		t.Fatal(err)
	}
	rewritten, _ := json.MarshalIndent(value, "", "\t")
	result, _ := Receipt(receipt, trust)
	if err := result.Replay(t.Context(), append([]byte("\ufeff"), rewritten...)); err != nil {
		t.Error(err)
	}
	changed := strings.Replace(string(rewritten), `"interval_ms": 100`, `"interval_ms": 101`, 1)
	if err := result.Replay(t.Context(), []byte(changed)); !errors.Is(err, report.ErrOtherEvidence) {
		t.Errorf("changed evidence: %v", err)
	}
	if _, err := result.Allows(Requirement{Now: result.Report.IssuedAt}); err == nil {
		t.Error("allowed after a failed replay")
	}
}

func TestTolerance(t *testing.T) {
	for _, c := range []struct {
		signed, recomputed string
		same               bool
	}{
		{`{"f":10.000001}`, `{"f":10}`, true},
		{`{"f":10.0001}`, `{"f":10}`, false},
		{`{"rho":1e-12}`, `{"rho":0}`, true},
		{`{"p":1e-12}`, `{"p":2e-12}`, false},
		{`{"p_holm":1.0000001e-40}`, `{"p_holm":1e-40}`, true},
		{`{"samples":10000001}`, `{"samples":10000000}`, false},
		{`{"a":1,"extra":null}`, `{"a":1}`, false},
		{`{"a":"1"}`, `{"a":1}`, false},
		{`{"a":null}`, `{"a":[]}`, false},
		{`{"a":true}`, `{"a":{}}`, false},
		{`{"a":["x","y"]}`, `{"a":["y","x"]}`, false},
	} {
		if differences, err := diffJSON([]byte(c.signed), []byte(c.recomputed)); err != nil || (len(differences) == 0) != c.same {
			t.Errorf("%s and %s: %v, %v", c.signed, c.recomputed, differences, err)
		}
	}
}

// Whatever verifies must be the one statement that the fuzzer was given signed.
func FuzzStatement(f *testing.F) {
	good, trust := honest(f)
	f.Add(good.Report, good.Proof)
	index := func() int64 { r, _ := Statement(good, trust, AnyType); return r.Index }()
	f.Fuzz(func(t *testing.T, statement, proof string) {
		result, err := Statement(&report.Receipt{Format: good.Format, Report: statement, Proof: proof}, trust, AnyType)
		if _, failed := errors.AsType[*Failure](err); failed == result.Authentic {
			t.Fatalf("authentic: %v, with the error %v", result.Authentic, err)
		}
		if result.Authentic && (statement != good.Report || result.Index != index) {
			t.Fatal("a forgery verified")
		}
	})
}

func FuzzFiles(f *testing.F) {
	good, _ := honest(f)
	f.Add(vectorFile(f, "trust.json"))
	f.Add(vectorFile(f, "honest/approval.json"))
	f.Add([]byte(good.Proof))
	f.Add([]byte(`{"format":"slicecert.evidence/v1","window":{"slices":[{"metrics":{"a":[1,null]}}]},"model":{}}`))
	f.Fuzz(func(t *testing.T, data []byte) {
		if trust, err := report.ParseTrust(data); err == nil {
			Statement(good, trust, AnyType)
		}
		if proof, err := report.ParseProof(string(data)); err == nil && proof.String() != string(data) {
			t.Fatalf("a second spelling of %q", proof.String())
		}
		report.ParseReceipt(data)
		// A dishonest signer can commit to any evidence at all.
		if e, err := report.OpenEvidence(data, report.Commit(data)); err == nil {
			recompute(t.Context(), new(report.Report), e)
		}
	})
}
