package audit

import (
	"bytes"
	"encoding/json"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/slicecert/slicecert/audit/internal/pack"
	"github.com/slicecert/slicecert/audit/report"
	"github.com/slicecert/slicecert/engine"
)

// afterWindow opens the field of an evidence file that follows its window.
var afterWindow = []byte(`,"model":`)

// An evidenceDraft is the start of an evidence file, up to the end of its window. That is most of
// the file, and is encoded and packed while the engine works.
type evidenceDraft struct {
	errgroup.Group
	head   []byte
	packed pack.Head
}

// startEvidence reads the window until the draft's Wait returns.
func startEvidence(w *engine.Window) *evidenceDraft {
	d := new(evidenceDraft)
	d.Go(func() error {
		data, err := (&report.Evidence{Format: report.EvidenceFormat, Salt: report.NewSalt(), Window: w}).Marshal()
		if err != nil {
			return err
		}
		d.head = data[:bytes.LastIndex(data, afterWindow)]
		d.packed = pack.NewHead(d.head)
		return nil
	})
	return d
}

// finish completes the file with the fields that follow the window. What is stored leaves out the
// policy's text, which is in the log anyway, to be stored once for all reports and never erased.
func (d *evidenceDraft) finish(rest report.Evidence) (report.Commitment, pack.Blob, error) {
	if err := d.Wait(); err != nil {
		return "", pack.Blob{}, err
	}
	tail, err := rest.Marshal()
	if err != nil {
		return "", pack.Blob{}, err
	}
	tail = tail[bytes.Index(tail, afterWindow):]
	data := slices.Concat(d.head, tail)
	if len(data) > report.MaxEvidenceBytes {
		return "", pack.Blob{}, tooLarge("evidence", len(data), report.MaxEvidenceBytes)
	}
	var quoted bytes.Buffer
	encoder := json.NewEncoder(&quoted)
	encoder.SetEscapeHTML(false)
	encoder.Encode(rest.Policy) // A string always encodes.
	policy := bytes.TrimSpace(quoted.Bytes())
	from := len(d.head) + bytes.LastIndex(tail, policy)
	return report.Commit(data), d.packed.Blob(data, from, from+len(policy)), nil
}
