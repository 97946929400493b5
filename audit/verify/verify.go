// Package verify checks receipts offline, and replays reports from their
// evidence. docs/formats.md gives the rules for those who write their own.
//
// It builds without cgo and imports no network client or database. It trusts
// only the [report.Trust] that it is given, and never a key in a receipt.
//
// A receipt that verifies is authentic: a trusted key signed it and it is in
// the log. That does not mean that its certificates hold, nor that it allows
// anything; see [Result.Allows].
package verify

import (
	"crypto/sha256"
	"encoding/base64"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/slicecert/slicecert/audit/internal/ijson"
	"github.com/slicecert/slicecert/audit/internal/jws"
	"github.com/slicecert/slicecert/audit/report"
	"golang.org/x/mod/sumdb/tlog"
)

// A Step names one check. The names are stable, for programs.
type Step string

// The steps, in the order in which they run.
const (
	StepFormat     Step = "format"
	StepSignature  Step = "signature"
	StepType       Step = "type"
	StepCheckpoint Step = "checkpoint"
	StepWitnesses  Step = "witnesses"
	StepInclusion  Step = "inclusion"
	StepKey        Step = "key"
	StepEvidence   Step = "evidence"
	StepReplay     Step = "replay"
	StepPolicy     Step = "policy"
)

// A Check is one step and how it came out, in plain words.
type Check struct {
	Step   Step   `json:"step"`
	Passed bool   `json:"passed"`
	Detail string `json:"detail"`
}

// A Failure is the error for a check that failed. The caller must not rely on
// what was being checked, and trying again will not help.
type Failure struct {
	Step Step
	Err  error
}

func (f *Failure) Error() string { return fmt.Sprintf("%s check failed: %v", f.Step, f.Err) }
func (f *Failure) Unwrap() error { return f.Err }

func failf(step Step, format string, args ...any) error {
	return &Failure{step, fmt.Errorf(format, args...)}
}

// A Result is what the checks found. It is returned even when one fails.
type Result struct {
	// Authentic means that a trusted key signed the statement and that it is in
	// the log. The fields after Differences are set only if it is.
	Authentic bool `json:"authentic"`
	// Replayed means that the report is what its evidence gives.
	Replayed bool `json:"replayed"`
	// Checks are those that ran. They stop at the first failure.
	Checks []Check `json:"checks"`
	// Differences are the first that a failed replay found.
	Differences []Difference `json:"differences,omitempty"`

	// Index is the statement's position in the log.
	Index      int64             `json:"index"`
	Checkpoint *Cosigned         `json:"-"`
	Statement  *report.Statement `json:"-"`
	// Report is set if the statement is one.
	Report *report.Report `json:"report,omitempty"`

	trust *report.Trust
}

func (r *Result) pass(step Step, format string, args ...any) {
	r.Checks = append(r.Checks, Check{step, true, fmt.Sprintf(format, args...)})
}

// note adds the check for err, if it is a Failure, and returns err.
func (r *Result) note(err error) error {
	if f, ok := errors.AsType[*Failure](err); ok {
		r.Checks = append(r.Checks, Check{f.Step, false, f.Err.Error()})
	}
	return err
}

// Receipt checks the receipt of a report. If the error is not nil it is a
// [*Failure].
func Receipt(receipt *report.Receipt, trust *report.Trust) (*Result, error) {
	return Statement(receipt, trust, report.TypeReport)
}

// AnyType lets [Statement] accept every type, for a caller that goes on to
// look at the type itself.
const AnyType report.Type = "any"

// Statement is [Receipt] for a statement of the given type.
func Statement(receipt *report.Receipt, trust *report.Trust, want report.Type) (*Result, error) {
	r := &Result{trust: trust}
	return r, r.note(r.authenticate(receipt, want))
}

func (r *Result) authenticate(receipt *report.Receipt, want report.Type) error {
	if receipt.Format != report.ReceiptFormat {
		return failf(StepFormat, "the receipt has format %q, and this build reads %q", receipt.Format, report.ReceiptFormat)
	}
	proof, err := report.ParseProof(receipt.Proof)
	if err != nil {
		return &Failure{StepFormat, err}
	}
	s, key, err := signed(receipt.Report, r.trust)
	if err != nil {
		return err
	}
	r.pass(StepSignature, "signed by the trusted key %s, and not changed since", key.ID)

	if want != AnyType && s.Type != want {
		return failf(StepType, "%w: it is of type %s, not %s", report.ErrWrongType, s.Type, want)
	}
	var body *report.Report
	if s.Type == report.TypeReport {
		body = new(report.Report)
		if err := s.Decode(body); err != nil {
			return failf(StepType, "the payload is not a report: %w", err)
		}
	}
	r.pass(StepType, "the statement's type is %s (%s)", s.Type, s.Format)

	checkpoint, err := r.logged(s, proof)
	if err != nil {
		return err
	}
	if err := covers(key, proof.Index); err != nil {
		return err
	}
	r.pass(StepKey, "the key was valid at entry %d", proof.Index)
	r.Authentic, r.Index, r.Checkpoint, r.Statement, r.Report = true, proof.Index, checkpoint, s, body
	return nil
}

// logged checks the proof against the root in the signed checkpoint, for a leaf
// that it computes from the statement in hand.
func (r *Result) logged(s *report.Statement, proof report.Proof) (*Cosigned, error) {
	c, err := openCheckpoint(proof.Checkpoint, r.trust)
	if err != nil {
		return nil, err
	}
	if s.Issuer != c.Origin {
		return nil, failf(StepCheckpoint, "the statement names the issuer %.260q, but the checkpoint is of the log %q", s.Issuer, c.Origin)
	}
	r.pass(StepCheckpoint, "the log %s signed its state at %d entries", c.Origin, c.N)
	if err := c.readCosignatures(proof.Checkpoint, r.trust.Log); err != nil {
		return nil, err
	}
	if err := c.meets(r.trust.Log.Quorum); err != nil {
		return nil, err
	}
	if len(c.Cosignatures) > 0 {
		r.pass(StepWitnesses, "signed by %d of %d cosigners, so it was logged by %s",
			len(c.Cosignatures), len(r.trust.Log.Witnesses), c.WitnessedBy.Format(time.RFC3339))
	}
	digest := sha256.Sum256([]byte(s.JWS))
	if proof.Index >= c.N || tlog.CheckRecord(proof.Path, c.N, c.Hash, proof.Index, tlog.RecordHash(digest[:])) != nil {
		return nil, failf(StepInclusion, "the proof does not lead from this statement, as entry %d, to the signed root", proof.Index)
	}
	r.pass(StepInclusion, "this very statement is entry %d of that log", proof.Index)
	return c, nil
}

func signed(text string, trust *report.Trust) (*report.Statement, report.Key, error) {
	m, err := jws.Parse(text)
	if err == nil {
		encoded, _, _ := strings.Cut(text, ".")
		header, _ := base64.RawURLEncoding.DecodeString(encoded) // Parse has decoded it once.
		err = ijson.Check(header)
	}
	if err != nil {
		return nil, report.Key{}, failf(StepSignature, "the statement is malformed: %w", err)
	}
	key, ok := trust.Key(m.KeyID)
	if !ok {
		return nil, key, failf(StepSignature, "key %q is not in the trust file", m.KeyID)
	}
	public, err := key.Public()
	if err == nil {
		err = m.Verify(public)
	}
	if err != nil {
		return nil, key, &Failure{StepSignature, err}
	}
	if err := ijson.Check(m.Payload, "issued_at", "expires_at"); err != nil {
		return nil, key, failf(StepType, "its payload cannot be read: %w", err)
	}
	s, err := report.ParseStatement(text)
	if err != nil {
		return nil, key, &Failure{StepType, err}
	}
	return s, key, nil
}

func covers(key report.Key, index int64) error {
	switch {
	case key.Covers(index):
		return nil
	case index < key.FromIndex:
		return failf(StepKey, "key %s signs only from entry %d on, and this is entry %d", key.ID, key.FromIndex, index)
	case key.Revoked:
		return failf(StepKey, "key %s is revoked from entry %d on, and this is entry %d", key.ID, *key.UntilIndex, index)
	}
	return failf(StepKey, "key %s was retired from entry %d on, and this is entry %d", key.ID, *key.UntilIndex, index)
}

// Entry checks the signature of a statement that the caller knows to be the
// log's entry at index, as one who follows a whole log does.
func Entry(text string, index int64, trust *report.Trust) (*report.Statement, error) {
	s, key, err := signed(text, trust)
	if err == nil {
		err = covers(key, index)
	}
	if err != nil {
		return nil, err
	}
	return s, nil
}

// Unlogged checks a statement that is signed but not logged, and reads it into
// body. It has no position, so its key must still be in use, and it must
// name the trusted log as its issuer.
func Unlogged(text string, trust *report.Trust, body report.Body) error {
	s, key, err := signed(text, trust)
	if err != nil {
		return err
	}
	if key.UntilIndex != nil {
		return failf(StepKey, "key %s is no longer in use", key.ID)
	}
	if s.Issuer != trust.Log.Origin {
		return failf(StepKey, "key %s signs for the log %q, and the statement names the issuer %.260q", key.ID, trust.Log.Origin, s.Issuer)
	}
	if err := s.Decode(body); err != nil {
		return &Failure{StepType, err}
	}
	return nil
}
