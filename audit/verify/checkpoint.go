package verify

import (
	"encoding/base64"
	"encoding/binary"
	"errors"
	"slices"
	"time"

	"github.com/slicecert/slicecert/audit/report"
	"golang.org/x/mod/sumdb/note"
)

// Cosigned is a checkpoint that the log signed, with the cosigners that saw it.
type Cosigned struct {
	report.Checkpoint
	// Cosignatures are those of trusted cosigners, earliest first.
	Cosignatures []Cosignature
	// WitnessedBy is when a quorum, or else the first cosigner, had seen it: a
	// bound on its entries' times that the log cannot forge. Without enough
	// cosignatures it is zero.
	WitnessedBy time.Time
}

// A Cosignature is a cosigner's word that it saw a checkpoint at some time.
type Cosignature struct {
	Witness string
	Time    time.Time
}

// Checkpoint checks a signed note from the log, and the quorum that the trust
// file demands. If only the quorum fails it returns the checkpoint as well.
func Checkpoint(signed string, trust *report.Trust) (*Cosigned, error) {
	c, err := openCheckpoint(signed, trust)
	if err == nil {
		err = c.readCosignatures(signed, trust.Log)
	}
	if err != nil {
		return nil, err
	}
	return c, c.meets(trust.Log.Quorum)
}

func openCheckpoint(signed string, trust *report.Trust) (*Cosigned, error) {
	var logKeys []note.Verifier
	// Open would call a key that is listed twice ambiguous.
	for _, text := range slices.Compact(slices.Sorted(slices.Values(trust.Log.Keys))) {
		key, err := note.NewVerifier(text)
		if err != nil {
			return nil, failf(StepCheckpoint, "the trust file's log key: %w", err)
		}
		logKeys = append(logKeys, key)
	}
	n, err := note.Open([]byte(signed), note.VerifierList(logKeys...))
	if _, ok := errors.AsType[*note.UnverifiedNoteError](err); ok {
		return nil, failf(StepCheckpoint, "no log key in the trust file signed the checkpoint")
	} else if err != nil {
		return nil, failf(StepCheckpoint, "the checkpoint was changed after signing: %w", err)
	}
	parsed, err := report.ParseCheckpoint(n.Text)
	if err != nil {
		return nil, &Failure{StepCheckpoint, err}
	}
	if parsed.Origin != trust.Log.Origin {
		return nil, failf(StepCheckpoint, "the checkpoint is of the log %q, not %q", parsed.Origin, trust.Log.Origin)
	}
	return &Cosigned{Checkpoint: parsed}, nil
}

func (c *Cosigned) readCosignatures(signed string, log report.Log) error {
	witnesses, err := log.Cosigners()
	if err != nil {
		return &Failure{StepWitnesses, err}
	}
	// Open keeps one signature for each key, and each cosigner has one key.
	n, err := note.Open([]byte(signed), note.VerifierList(witnesses...))
	if _, ok := errors.AsType[*note.UnverifiedNoteError](err); ok {
		return nil
	} else if err != nil {
		return &Failure{StepWitnesses, err}
	}
	for _, sig := range n.Sigs {
		raw, _ := base64.StdEncoding.DecodeString(sig.Base64) // It verified: a key ID, a time, a signature.
		c.Cosignatures = append(c.Cosignatures, Cosignature{sig.Name, time.Unix(int64(binary.BigEndian.Uint64(raw[4:])), 0).UTC()})
	}
	slices.SortFunc(c.Cosignatures, func(a, b Cosignature) int { return a.Time.Compare(b.Time) })
	if needed := max(log.Quorum, 1); len(c.Cosignatures) >= needed {
		c.WitnessedBy = c.Cosignatures[needed-1].Time
	}
	return nil
}

func (c *Cosigned) meets(quorum int) error {
	if len(c.Cosignatures) < quorum {
		return failf(StepWitnesses, "%d trusted cosigners signed the checkpoint, and the trust file demands %d; a refreshed receipt may carry more", len(c.Cosignatures), quorum)
	}
	return nil
}
