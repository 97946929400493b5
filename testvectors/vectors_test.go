// Package testvectors holds known answers for verifiers, and a frozen data
// directory for each format version. README.md describes the files.
package testvectors

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"flag"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/slicecert/slicecert/audit"
	"github.com/slicecert/slicecert/audit/archive"
	"github.com/slicecert/slicecert/audit/report"
	"github.com/slicecert/slicecert/audit/verify"
)

var regenerate = flag.String("regenerate", "", "write the vectors of this `folder`; never do so once it is released")

var versionName = regexp.MustCompile(`^v\d+$`)

// A vector is one entry of vectors.json. Its files are named relative to that.
type vector struct {
	Name string `json:"name"`
	// Rule is the number, in docs/formats.md, of the rule that it tries.
	Rule     string `json:"rule,omitempty"`
	Why      string `json:"why"`
	Receipt  string `json:"receipt,omitempty"`
	Archive  string `json:"archive,omitempty"`
	Trust    string `json:"trust"`
	Evidence string `json:"evidence,omitempty"`
	// ActAt, if set, asks whether the action is permitted at that time.
	ActAt        time.Time `json:"act_at,omitzero"`
	Approval     string    `json:"approval,omitempty"`
	Status       string    `json:"status,omitempty"`
	PolicyDigest string    `json:"policy_digest,omitempty"`
	Action       string    `json:"action,omitempty"`
	Target       string    `json:"target,omitempty"`
	// Want is "ok", "not_allowed", "bad_input", or the step that must fail.
	Want string `json:"want"`
	// Until, if set, is when the permission must end.
	Until time.Time `json:"until,omitzero"`
}

// must stops a test whose own files or keys are broken.
func must[T any](value T, err error) T {
	check(err)
	return value
}

func check(err error) {
	if err != nil {
		panic(err)
	}
}

func TestMain(m *testing.M) {
	if flag.Parse(); *regenerate == rulesDir {
		ruleVectors().write(rulesDir)
	} else if *regenerate == schemaDir {
		generateSchema()
	} else if versionName.MatchString(*regenerate) {
		generate(*regenerate)
	}
	m.Run()
}

func versions(t *testing.T) []string {
	dirs := must(filepath.Glob("v[0-9]*"))
	if len(dirs) == 0 {
		t.Fatal("there are no vectors")
	}
	return dirs
}

var errBadInput = errors.New("bad input")

// run returns the permission, if one was asked for and given.
func (v vector) run(ctx context.Context, read func(name string) []byte) (*verify.Permission, error) {
	trust, err := report.ParseTrust(read(v.Trust))
	if err != nil {
		return nil, errors.Join(errBadInput, err)
	}
	if v.Archive != "" {
		data := read(v.Archive)
		_, err := archive.Verify(ctx, bytes.NewReader(data), int64(len(data)), trust)
		return nil, err
	}
	req := verify.Requirement{Now: v.ActAt, PolicyDigest: v.PolicyDigest, Action: v.Action, Target: v.Target}
	receipt, err := report.ParseReceipt(read(v.Receipt))
	if err == nil && v.Approval != "" {
		req.Approval, err = report.ParseReceipt(read(v.Approval))
	}
	if err != nil {
		return nil, errors.Join(errBadInput, err)
	}
	if v.Status != "" {
		req.Status = strings.TrimSpace(string(read(v.Status)))
	}
	result, err := verify.Receipt(receipt, trust)
	if err == nil && v.Evidence != "" {
		err = result.Replay(ctx, read(v.Evidence))
	}
	if err != nil || v.ActAt.IsZero() {
		return nil, err
	}
	return result.Allows(req)
}

// answer puts an error from run in the words of a vector's Want.
func answer(err error) string {
	failure, failed := errors.AsType[*verify.Failure](err)
	switch {
	case failed:
		return string(failure.Step)
	case errors.Is(err, verify.ErrNotAllowed):
		return "not_allowed"
	case errors.Is(err, errBadInput):
		return "bad_input"
	}
	check(err)
	return "ok"
}

func readVectors(dir string) (vectors []vector) {
	check(json.Unmarshal(must(os.ReadFile(filepath.Join(dir, "vectors.json"))), &vectors))
	return vectors
}

func TestVectors(t *testing.T) {
	for _, dir := range append(versions(t), rulesDir, "exports-1") {
		for _, v := range readVectors(dir) {
			t.Run(dir+"/"+v.Name, func(t *testing.T) {
				p, err := v.run(t.Context(), func(name string) []byte { return must(os.ReadFile(filepath.Join(dir, name))) })
				if t.Log(err); answer(err) != v.Want {
					t.Fatalf("got %s, want %s. %s", answer(err), v.Want, v.Why)
				}
				if !v.Until.IsZero() && !p.Until.Equal(v.Until) {
					t.Errorf("permitted until %s, want %s", p.Until, v.Until)
				}
			})
		}
	}
}

// Every later build must open each frozen directory, replay it, and extend it.
func TestFrozenDataDirectories(t *testing.T) {
	for _, dir := range append(versions(t), schemaDir) {
		ctx, copied := t.Context(), t.TempDir()
		check(os.CopyFS(copied, os.DirFS(filepath.Join(dir, "data"))))
		l := must(audit.Open(ctx, copied, audit.Options{MustExist: true, Now: func() time.Time { return epoch.AddDate(1, 0, 0) }}))
		defer l.Close()
		summary, trust := must(l.Check(ctx, audit.CheckOptions{})), must(report.ParseTrust(must(os.ReadFile(filepath.Join(dir, "trust.json")))))
		replayed := int64(0)
		for _, e := range must(l.List(ctx, audit.Filter{})).Entries {
			result := must(verify.Statement(must(l.Statement(ctx, e.ID)).Receipt, trust, e.Type))
			if e.Type == report.TypeOutcome {
				check(result.Replay(ctx, must(l.Evidence(ctx, e.ID))))
			}
			if e.Type != report.TypeReport {
				continue
			}
			must(l.History(ctx, e.ID))
			if evidence, err := l.Evidence(ctx, e.ID); !errors.Is(err, verify.ErrErased) {
				if err := errors.Join(err, result.Replay(ctx, evidence)); err != nil {
					t.Errorf("%s, entry %d: %v", dir, e.Index, err)
				}
				replayed++
			}
		}
		if replayed == 0 || replayed+summary.Erased != summary.Types[report.TypeReport] {
			t.Errorf("%s: replayed %d reports of %+v", dir, replayed, summary)
		}
		must(verify.Statement(must(l.Halt(ctx, audit.Details{Reason: "To extend the log."})).Receipt, trust, report.TypeHalt))
	}
}
