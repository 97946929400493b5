package audit

import (
	"bytes"
	"encoding/json"
	"slices"

	"github.com/slicecert/slicecert/audit/internal/pack"
	"github.com/slicecert/slicecert/audit/report"
	"github.com/slicecert/slicecert/engine"
)

// afterWindow opens the field of an evidence file that follows its window.
var afterWindow = []byte(`,"model":`)

// An evidenceDraft is the start of an evidence file, up to the end of its window. That is most of
// the file, and can be encoded and packed while the engine works.
type evidenceDraft struct {
	head   []byte
	packed pack.Head
}

func startEvidence(w *engine.Window) (*evidenceDraft, error) {
	data, err := (&report.Evidence{Format: report.EvidenceFormat, Salt: report.NewSalt(), Window: w}).Marshal()
	if err != nil {
		return nil, err
	}
	head := data[:bytes.LastIndex(data, afterWindow)]
	return &evidenceDraft{head, pack.NewHead(head)}, nil
}

// finish completes the file with the fields that follow the window. What is stored leaves out the
// policy's text, which is in the log anyway, to be stored once for all reports and never erased.
func (d *evidenceDraft) finish(rest report.Evidence) (report.Commitment, pack.Blob, error) {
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
