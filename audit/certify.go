package audit

import (
	"cmp"
	"context"
	"errors"
	"strings"
	"time"

	"github.com/slicecert/slicecert/audit/internal/abridge"
	"github.com/slicecert/slicecert/audit/internal/pack"
	"github.com/slicecert/slicecert/audit/internal/store"
	"github.com/slicecert/slicecert/audit/internal/subscriber"
	"github.com/slicecert/slicecert/audit/report"
	"github.com/slicecert/slicecert/certs"
	"github.com/slicecert/slicecert/certs/private"
	"github.com/slicecert/slicecert/engine"
	"github.com/slicecert/slicecert/internal/parallel"
	"github.com/slicecert/slicecert/policies"
)

// A Request asks for one window to be certified.
type Request struct {
	Window       *engine.Window
	Engine       engine.Options
	Certificates certs.Options
	// Witness searches for a breakdown witness, which is slow.
	Witness bool
	// Private, if set, noises the window before anything else reads it, and pays
	// from the budget. The raw window is not stored. See [ErrBudgetSpent].
	Private *private.Request
	// Policy is the default one if nil.
	Policy *policies.Policy
	// Requester names who asks. It is kept erasably, and never signed.
	Requester string
	// Bounds, if set, are the requester's. A report outside them gives [ErrOutOfBounds].
	Bounds *Bounds
	// Source says how the window came, and is signed. It must never be the requester's word.
	Source policies.Source
	// AllowSubscriberIDs signs names that look like a subscriber's, such as an IMSI. They
	// are otherwise refused, since what is signed cannot be erased.
	AllowSubscriberIDs bool
	// Idempotency, if its Key is set, makes the request safe to repeat.
	Idempotency Idempotency
	// Prepare, if set, may complete the request. It runs only if the request is
	// not a repeat, so it suits work that must not be done twice.
	Prepare func(context.Context, *Request) error

	// within runs in the report's transaction, just before the report is signed.
	within func(*txn, *report.Report) error
}

// Certified is a report with its receipt.
type Certified struct {
	Logged
	Report *report.Report
	// Repeated is set if an earlier request with the same key made the report.
	Repeated bool
}

// Certify attributes a window, computes its certificates and its verdict, signs
// the report and logs it. When it returns, the receipt and the evidence are
// durable.
//
// Bad input gives an [*engine.InputError] and leaves nothing in the ledger.
// After an error from storage the report may have been logged all the same:
// repeat the request under its idempotency key to find out.
func (l *Ledger) Certify(ctx context.Context, req Request) (*Certified, error) {
	c, err := certifyOnce(ctx, l, req)
	if err == nil && c.Repeated {
		// The key may date from a wider token of the same name.
		err = req.Bounds.admitReport(c.Report)
	}
	if err != nil {
		return nil, err
	}
	return c, nil
}

func certifyOnce(ctx context.Context, l *Ledger, req Request) (*Certified, error) {
	claim, err := newClaim(l, &req)
	if err != nil {
		return nil, err
	}
	defer claim.release()
	if earlier, err := claim.earlier(ctx); earlier != nil || err != nil {
		return earlier, err
	}
	if req.Prepare != nil {
		if err := req.Prepare(ctx, &req); err != nil {
			return nil, err
		}
	}
	if err := req.complete(); err != nil {
		return nil, err
	}
	if req.Private != nil {
		if err := privatise(ctx, l, &req); err != nil {
			return nil, err
		}
	}
	whole, evidence, err := assess(ctx, &req)
	if err != nil {
		return nil, err
	}
	r := new(report.Report)
	logged, err := l.log(ctx, func(tx *txn) (report.Body, error) {
		*r = *whole
		return r, tx.decide(&req, claim, r, evidence)
	})
	if errors.Is(err, errOvertaken) {
		return claim.overtaken(ctx)
	} else if err != nil {
		return nil, err
	}
	return &Certified{Logged: *logged, Report: r}, nil
}

// complete fills in the default policy, and checks the request.
func (req *Request) complete() (err error) {
	switch {
	case req.Window == nil:
		return &engine.InputError{Reason: "no window was given"}
	case req.Certificates.Release != nil:
		return errorOf(ErrInvalid, "only noise that the ledger adds can be certified: set Private, not Certificates.Release")
	case req.Source != "" && !req.Source.Known():
		return errorOf(ErrInvalid, "%.40q is not a source of telemetry", req.Source)
	case req.Policy != nil && req.Policy.Text() == "":
		return errorOf(ErrInvalid, "the policy is empty: get one from policies.Parse, Load or Shipped")
	case req.Policy == nil:
		if req.Policy, err = policies.Shipped(policies.Default); err != nil {
			return err
		}
	}
	if err := req.Bounds.admitRequest(req); err != nil || req.AllowSubscriberIDs {
		return err
	}
	return subscriber.Refuse(req.Window)
}

// assess does all the slow work, which needs nothing from the ledger.
func assess(ctx context.Context, req *Request) (r *report.Report, evidence pack.Blob, err error) {
	var found *certs.Finding
	var draft *evidenceDraft
	var findErr, draftErr error
	err = parallel.Do(ctx, req.Engine.Threads,
		func() { found, findErr = certs.Find(ctx, req.Window, req.Engine, req.Certificates, req.Witness) },
		func() { draft, draftErr = startEvidence(req.Window) },
	)
	if err = cmp.Or(findErr, err, draftErr); err != nil {
		return nil, evidence, err
	}
	r = &report.Report{Purpose: req.Policy.Purpose(), Attribution: *found.Attribution, Certificates: *found.Certificates, Notice: certs.Caveat}
	abridged := *r // The report stays whole until it has its verdict.
	r.Evidence, evidence, err = draft.finish(report.Evidence{
		Model: found.Attribution.Method.Model, Policy: req.Policy.Text(), Witness: found.Witness, Bulk: abridge.Report(&abridged),
	})
	if err != nil {
		return nil, evidence, err
	}
	if !hasFirstShape(r) || strings.Contains(req.Policy.Text(), "telemetry_source") {
		r.TelemetrySource = req.Source
	}
	return r, evidence, nil
}

// hasFirstShape reports whether r has only fields that the first release knows. Its verifiers
// fail a replay on any other, so such a report gains one only where the verdict can depend on it.
func hasFirstShape(r *report.Report) bool { return r.Culprits == nil }

// decide completes a report. The verdict is reached in the transaction that
// logs it, so that no allow can follow a halt or a refusal.
func (tx *txn) decide(req *Request, claim *claim, r *report.Report, evidence pack.Blob) error {
	r.ID = report.NewID(tx.now)
	if err := tx.evaluate(req.Policy, r); err != nil {
		return err
	}
	if err := req.Bounds.admitReport(r); err != nil {
		return err
	}
	abridge.Report(r)
	r.RetainUntil = tx.now.Add(max(req.Policy.Retention(), report.RetentionFloor)).Truncate(time.Millisecond)
	if err := tx.keepPacked(r.ID, r.RetainUntil, r.Evidence, evidence); err != nil {
		return err
	}
	if req.Requester != "" || claim.held() {
		var err error
		if r.Requester, err = tx.keep(r.ID, Details{By: req.Requester}); err != nil {
			return err
		}
	}
	if err := claim.record(tx, r); err != nil {
		return err
	}
	if err := tx.logPolicy(req.Policy); err != nil {
		return err
	}
	if req.within != nil {
		return req.within(tx, r)
	}
	return nil
}

// evaluate sets the verdict. Only a first evaluation shows whose refusals to look for.
func (tx *txn) evaluate(p *policies.Policy, r *report.Report) (err error) {
	in := policies.Input{Attribution: &r.Attribution, Certificates: &r.Certificates, IssuedAt: tx.now, Halted: tx.Halted, Source: r.TelemetrySource}
	if r.Verdict = p.Evaluate(in); r.Verdict.Target == "" || hasFirstShape(r) && r.Verdict.OnPass != policies.Allow {
		return nil
	}
	if in.Refused, err = tx.refusal(r.Verdict.Target, r.Verdict.Policy.Name); in.Refused != nil {
		r.Verdict = p.Evaluate(in)
	}
	return err
}

func policyKey(digest string) store.Key { return store.Key{Kind: "policy", Name: digest} }

// logPolicy logs a policy's text, unless that was done before.
func (tx *txn) logPolicy(p *policies.Policy) error {
	key := policyKey(p.Digest())
	if index, err := tx.Get(key); index != nil || err != nil {
		return err
	}
	e, err := tx.append(&report.Policy{Name: p.Name(), Digest: p.Digest(), Text: p.Text()})
	if err != nil {
		return err
	}
	return tx.put(key, e.Index)
}

// Get returns the report with this ID just as Certify did, or [ErrNotFound].
func (l *Ledger) Get(ctx context.Context, id string) (*Certified, error) {
	return viewed(ctx, l, func(s *snapshot) (*Certified, error) { return s.certified(id) })
}

func (s *snapshot) certified(id string) (*Certified, error) {
	e, r, err := s.findReport(id)
	if err != nil {
		return nil, err
	}
	logged, err := s.logged(e)
	if err != nil {
		return nil, err
	}
	return &Certified{Logged: *logged, Report: r}, nil
}

// Policy returns the statement that logged the policy with this digest.
func (l *Ledger) Policy(ctx context.Context, digest string) (*Entry, error) {
	return viewed(ctx, l, func(s *snapshot) (*Entry, error) {
		index, err := getRecord[int64](s, policyKey(digest))
		if err != nil {
			return nil, err
		} else if index == nil {
			return nil, errorOf(ErrNotFound, "no policy with the digest %.80q was logged", digest)
		}
		e, err := s.entry(*index)
		if p := new(report.Policy); err == nil && (e.Decode(p) != nil || p.Digest != digest) {
			return nil, faultf(*index, "it is indexed as a policy that it is not")
		}
		return e, err
	})
}
