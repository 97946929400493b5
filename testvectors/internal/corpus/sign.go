package corpus

import (
	"bytes"
	"compress/gzip"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"

	"github.com/slicecert/slicecert/audit/report"
)

// Sign certifies every case with a slicecert binary and a new key, adding the
// flags to each case's own. It writes nothing unless every case is signed.
func (c *Corpus) Sign(binary string, flags []string) error {
	binary, err := filepath.Abs(binary)
	if err != nil {
		return err
	}
	scratch, err := os.MkdirTemp("", "corpus")
	if err != nil {
		return err
	}
	defer os.RemoveAll(scratch)
	s := signer{Corpus: c, binary: binary, flags: flags, data: filepath.Join(scratch, "data"), files: map[string][]byte{}}
	if _, err := s.run(nil, "budget", "set", "--epsilon", "1e6", "--delta", "0.5"); err != nil {
		return err
	}
	for _, k := range c.Cases {
		if err := s.certify(k); err != nil {
			return fmt.Errorf("case %s: %w", k.Name, err)
		}
	}
	if s.files[c.trustFile()], err = s.run(nil, "trust"); err != nil {
		return err
	}
	for path, data := range s.files {
		if err := errors.Join(os.MkdirAll(filepath.Dir(path), 0o777), os.WriteFile(path, data, 0o666)); err != nil {
			return err
		}
	}
	return nil
}

type signer struct {
	*Corpus
	binary string
	flags  []string
	data   string            // the data directory
	files  map[string][]byte // to be written, by path
}

func (s signer) run(stdin []byte, args ...string) ([]byte, error) {
	var stderr bytes.Buffer
	cmd := exec.Command(s.binary, append(args, "--data", s.data)...)
	cmd.Dir, cmd.Stdin, cmd.Stderr = s.Dir, bytes.NewReader(stdin), &stderr
	out, err := cmd.Output()
	if err != nil {
		return nil, fmt.Errorf("%s: %w: %s", cmd, err, &stderr)
	}
	return out, nil
}

func (s signer) certify(k Case) error {
	window, err := s.window(k.Name)
	if err != nil {
		return err
	}
	signed, err := s.run(window, slices.Concat([]string{"certify", "-", "--out", "-", "--as", "corpus"}, strings.Fields(k.Flags), s.flags)...)
	if err != nil {
		return err
	}
	receipt, err := report.ParseReceipt(signed)
	if err != nil {
		return err
	}
	statement, err := report.ParseStatement(receipt.Report)
	if err != nil {
		return err
	}
	evidence, err := s.run(nil, "evidence", statement.ID)
	s.files[s.receiptFile(k.Name)], s.files[s.evidenceFile(k.Name)] = compress(signed), compress(evidence)
	return err
}

// window returns a case's file in windows/, or else the window in its evidence.
func (c *Corpus) window(name string) ([]byte, error) {
	data, err := os.ReadFile(filepath.Join(c.Dir, "windows", name+".json"))
	if !errors.Is(err, fs.ErrNotExist) {
		return data, err
	}
	if data, err = readCompressed(c.evidenceFile(name)); err != nil {
		return nil, err
	}
	var evidence struct{ Window json.RawMessage }
	err = json.Unmarshal(data, &evidence)
	return evidence.Window, err
}

// compress cannot fail: the level is valid, and it writes to memory.
func compress(data []byte) []byte {
	var b bytes.Buffer
	w, _ := gzip.NewWriterLevel(&b, gzip.BestCompression)
	w.Write(data)
	w.Close()
	return b.Bytes()
}
