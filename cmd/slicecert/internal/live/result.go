package live

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/slicecert/slicecert/audit/report"
	"github.com/slicecert/slicecert/cmd/slicecert/internal/rig"
	"github.com/slicecert/slicecert/policies"
)

// A Result sums up a run. What did not happen is nil.
type Result struct {
	Attacker  string  `json:"attacker"`
	Throttled *string `json:"throttled"`
	Latency   Latency `json:"latency_ms"`
	// SecondsToThrottle counts from the order to mine.
	SecondsToThrottle *float64         `json:"seconds_to_throttle"`
	Outcome           *report.Recovery `json:"outcome"`
	Seed              uint64           `json:"seed"`
	// Failure is empty if the attacker was throttled, and an outcome was logged and verified.
	Failure string `json:"failure,omitempty"`
}

// Latency is the other slices' median, before the attack, from then to the throttle, and under it.
type Latency struct {
	Usual    *float64 `json:"usual"`
	Attacked *float64 `json:"attacked"`
	After    *float64 `json:"after"`
}

// result needs the run to have ended.
func (t *teller) result(plan *rig.Plan, seed uint64) *Result {
	s := t.story
	s.Attacker = t.attacker
	// ending returns the place of the sample in which a time falls.
	ending := func(at time.Time) int {
		if i := slices.IndexFunc(s.Samples, func(x rig.Sample) bool { return !at.IsZero() && x.Time.After(at) }); i >= 0 {
			return i
		}
		return len(s.Samples)
	}
	latency := func(from, to int) *float64 {
		to = min(to, len(s.Samples))
		return rounded(s.Latency(s.Samples[min(from, to):to]))
	}
	throttle := ending(s.ThrottledAt)
	r := &Result{Attacker: t.attacker, Seed: seed, Failure: t.failure()}
	r.Latency = Latency{latency(0, Onset), latency(Onset, throttle), latency(throttle+1, ending(t.released))}
	if s.Throttled != "" {
		r.Throttled, r.SecondsToThrottle = &s.Throttled, rounded((s.Since(s.ThrottledAt) - calm).Seconds())
	}
	if t.judged != nil {
		r.Outcome = &t.judged.Outcome.Recovery
	}
	if busy := plan.Undisturbed(s.Samples); r.Failure != "" && busy != nil {
		r.Failure += fmt.Sprintf("; %v", busy)
	}
	return r
}

func (t *teller) failure() string {
	obstacle := cmp.Or(t.obstacle, "the run ended first, as it can when the disk holds up the ledger")
	switch s := t.story; {
	case s.Throttled == t.attacker && t.judged != nil:
		return ""
	case s.Throttled == t.attacker:
		return "no outcome was logged: " + obstacle
	case s.Throttled != "":
		return fmt.Sprintf("the wrong slice was throttled: %s, and not %s", s.Throttled, t.attacker)
	}
	for _, c := range slices.Backward(t.reports) {
		if v := c.Report.Verdict; v.Decision == policies.Allow {
			return "nothing was throttled: the allow was not carried out: " + obstacle
		} else if len(c.Report.Culprits) > 0 {
			return "nothing was throttled: " + refusal(v)
		}
	}
	return fmt.Sprintf("nothing was throttled: the watch found no culprit in %v", patience)
}

func rounded(x float64) *float64 {
	if math.IsNaN(x) {
		return nil
	}
	return new(math.Round(1000*x) / 1000)
}
