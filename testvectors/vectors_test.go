// Package testvectors holds known answers for verifiers, and a frozen data
// directory for each format version. README.md describes the files.
package testvectors

import (
	"encoding/json"
	"errors"
	"flag"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/slicecert/slicecert/audit"
	"github.com/slicecert/slicecert/audit/report"
	"github.com/slicecert/slicecert/audit/verify"
)

var regenerate = flag.Bool("regenerate", false, "rewrite the newest version's vectors; never do this once it is released")

const newest = "v1"

// A vector is one entry of vectors.json. Its files are named relative to that.
type vector struct {
	Name     string `json:"name"`
	Why      string `json:"why"`
	Receipt  string `json:"receipt"`
	Trust    string `json:"trust"`
	Evidence string `json:"evidence,omitempty"`
	// ActAt, if set, asks whether the action is permitted at that time.
	ActAt    time.Time `json:"act_at,omitzero"`
	Approval string    `json:"approval,omitempty"`
	Status   string    `json:"status,omitempty"`
	// Want is "ok", "not_allowed", or the step that must fail.
	Want string `json:"want"`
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
	if flag.Parse(); *regenerate {
		generate(newest)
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

func (v vector) run(t *testing.T, dir string) error {
	read := func(name string) []byte { return must(os.ReadFile(filepath.Join(dir, name))) }
	result, err := verify.Receipt(must(report.ParseReceipt(read(v.Receipt))), must(report.ParseTrust(read(v.Trust))))
	if err == nil && v.Evidence != "" {
		err = result.Replay(t.Context(), read(v.Evidence))
	}
	if err != nil || v.ActAt.IsZero() {
		return err
	}
	req := verify.Requirement{Now: v.ActAt}
	if v.Approval != "" {
		req.Approval = must(report.ParseReceipt(read(v.Approval)))
	}
	if v.Status != "" {
		req.Status = strings.TrimSpace(string(read(v.Status)))
	}
	_, err = result.Allows(req)
	return err
}

func TestVectors(t *testing.T) {
	for _, dir := range versions(t) {
		var vectors []vector
		check(json.Unmarshal(must(os.ReadFile(filepath.Join(dir, "vectors.json"))), &vectors))
		for _, v := range vectors {
			t.Run(dir+"/"+v.Name, func(t *testing.T) {
				got, err := "ok", v.run(t, dir)
				if failure, ok := errors.AsType[*verify.Failure](err); ok {
					got = string(failure.Step)
				} else if errors.Is(err, verify.ErrNotAllowed) {
					got = "not_allowed"
				} else if err != nil {
					t.Fatal(err)
				}
				if t.Log(err); got != v.Want {
					t.Errorf("got %s, want %s. %s", got, v.Want, v.Why)
				}
			})
		}
	}
}

// Every later build must open each frozen directory, replay it, and extend it.
func TestFrozenDataDirectories(t *testing.T) {
	for _, dir := range versions(t) {
		ctx, copied := t.Context(), t.TempDir()
		check(os.CopyFS(copied, os.DirFS(filepath.Join(dir, "data"))))
		l := must(audit.Open(ctx, copied, audit.Options{MustExist: true, Now: func() time.Time { return epoch.AddDate(1, 0, 0) }}))
		defer l.Close()
		summary, trust := must(l.Check(ctx, audit.CheckOptions{})), must(report.ParseTrust(must(os.ReadFile(filepath.Join(dir, "trust.json")))))
		replayed := int64(0)
		for _, e := range must(l.List(ctx, audit.Filter{})).Entries {
			result := must(verify.Statement(must(l.Statement(ctx, e.ID)).Receipt, trust, e.Type))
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
