package policies

import (
	"fmt"
	"time"
)

// A Refusal is a person's recent refusal of an action on a verdict's target. It
// turns an allow into a review, under any policy.
type Refusal struct {
	// Review is the ID of the statement that refused, and Report that of its subject.
	Review string `json:"review"`
	Report string `json:"report"`
	// State is where the review left that report.
	State string    `json:"state" enum:"rejected,overridden,reversed"`
	At    time.Time `json:"at"`
	// Until is when the refusal lapses, unless an approval ends it sooner.
	Until time.Time `json:"until"`
}

// WhyRefused says in plain words what [Verdict.Refused] means, or is empty without one.
func (v *Verdict) WhyRefused() string {
	r := v.Refused
	if r == nil {
		return ""
	}
	return fmt.Sprintf("A person refused an action on %s at %s, which left the report %s %s. Until %s, or until a reviewer approves an action on that slice, none is allowed without a person.",
		v.Target, date(r.At), r.Report, r.State, date(r.Until))
}
