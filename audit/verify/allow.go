package verify

import (
	"errors"
	"fmt"
	"time"

	"github.com/slicecert/slicecert/policies"
)

// ErrNotAllowed marks an authentic report that does not permit the action.
var ErrNotAllowed = errors.New("not allowed")

// clockSkew is how far ahead of the verifier's clock the signer's may be.
const clockSkew = time.Minute

// A Requirement is what a caller demands before it acts. An empty field demands
// nothing, except that the zero Now stands for the present.
type Requirement struct {
	Now          time.Time
	PolicyDigest string
	Action       string
	Target       string
}

// Allows returns nil only if every check passed and the report's own verdict is
// an unexpired allow that meets the requirement. It cannot know of an override
// or a halt that was logged after the report.
func (r *Result) Allows(req Requirement) error {
	if !r.Authentic || r.Report == nil || !r.Checks[len(r.Checks)-1].Passed {
		return errors.New("the receipt is not that of a verified report")
	}
	if req.Now.IsZero() {
		req.Now = time.Now()
	}
	v := r.Report.Verdict
	switch {
	case v.Decision != policies.Allow:
		return fmt.Errorf("%w: the verdict is %s", ErrNotAllowed, v.Decision)
	case !req.Now.Before(v.ExpiresAt):
		return fmt.Errorf("%w: the verdict expired at %s", ErrNotAllowed, v.ExpiresAt.Format(time.RFC3339))
	case r.Report.IssuedAt.After(req.Now.Add(clockSkew)):
		return fmt.Errorf("%w: the report is dated %s, which is in the future", ErrNotAllowed, r.Report.IssuedAt.Format(time.RFC3339))
	case req.PolicyDigest != "" && v.Policy.Digest != req.PolicyDigest:
		return fmt.Errorf("%w: the policy's digest is %s, not %s", ErrNotAllowed, v.Policy.Digest, req.PolicyDigest)
	case req.Action != "" && v.Action != req.Action:
		return fmt.Errorf("%w: the action is %q, not %q", ErrNotAllowed, v.Action, req.Action)
	case req.Target != "" && v.Target != req.Target:
		return fmt.Errorf("%w: the target is %q, not %q", ErrNotAllowed, v.Target, req.Target)
	}
	return nil
}
