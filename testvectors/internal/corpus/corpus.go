// Package corpus reads, replays and signs the reports that pin one version of
// the method. testvectors/README.md describes the files.
package corpus

import (
	"compress/gzip"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"github.com/slicecert/slicecert/audit/report"
	"github.com/slicecert/slicecert/audit/verify"
)

// A Case is one entry of cases.json.
type Case struct {
	Name string `json:"name"`
	Why  string `json:"why"`
	// Flags are those of "slicecert certify", run in the corpus's folder.
	Flags string `json:"flags"`
}

// A Corpus is a folder of signed cases.
type Corpus struct {
	Dir   string
	Cases []Case
}

// Open reads the folder's list of cases.
func Open(dir string) (*Corpus, error) {
	data, err := os.ReadFile(filepath.Join(dir, "cases.json"))
	if err != nil {
		return nil, err
	}
	c := &Corpus{Dir: dir}
	if err := json.Unmarshal(data, &c.Cases); err != nil {
		return nil, fmt.Errorf("the cases of %s: %w", dir, err)
	}
	return c, nil
}

func (c *Corpus) trustFile() string { return filepath.Join(c.Dir, "trust.json") }

func (c *Corpus) receiptFile(name string) string {
	return filepath.Join(c.Dir, "receipts", name+".json.gz")
}

func (c *Corpus) evidenceFile(name string) string {
	return filepath.Join(c.Dir, "evidence", name+".json.gz")
}

// Replay verifies the named case's receipt, and recomputes its report.
func (c *Corpus) Replay(ctx context.Context, name string) (*verify.Result, error) {
	data, err := os.ReadFile(c.trustFile())
	if err != nil {
		return nil, err
	}
	trust, err := report.ParseTrust(data)
	if err != nil {
		return nil, err
	}
	if data, err = readCompressed(c.receiptFile(name)); err != nil {
		return nil, err
	}
	receipt, err := report.ParseReceipt(data)
	if err != nil {
		return nil, err
	}
	result, err := verify.Receipt(receipt, trust)
	if err != nil {
		return nil, err
	}
	if data, err = readCompressed(c.evidenceFile(name)); err != nil {
		return nil, err
	}
	return result, result.Replay(ctx, data)
}

func readCompressed(path string) ([]byte, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	r, err := gzip.NewReader(f)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return io.ReadAll(r)
}
