package live

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/slicecert/slicecert/audit"
	"github.com/slicecert/slicecert/audit/report"
	"github.com/slicecert/slicecert/cmd/slicecert/internal/remediate"
	"github.com/slicecert/slicecert/cmd/slicecert/internal/rig"
	"github.com/slicecert/slicecert/internal/prose"
	"github.com/slicecert/slicecert/policies"
)

// A Story is a run so far. Its slices are only ever appended to.
type Story struct {
	Network rig.Network
	Samples []rig.Sample
	Events  []Event
	// Attacker is set once it mines, and Throttled once the agent has acted, at ThrottledAt.
	Attacker, Throttled string
	ThrottledAt         time.Time
}

// An Event is one line of a story.
type Event struct {
	// At is the time since the first sample began.
	At        time.Duration
	Who, Text string
	Tone      Tone
}

// A Tone says whether an event is good or bad news.
type Tone int

const (
	Plain Tone = iota
	Good
	Bad
)

// Since returns how long after the first sample began a time is, or 0 if there is no sample yet.
func (s Story) Since(t time.Time) time.Duration {
	if len(s.Samples) == 0 {
		return 0
	}
	return t.Sub(s.Samples[0].Time) + rig.Interval
}

// Latency returns the median latency in some samples, of the slices other than the attacker.
func (s Story) Latency(samples []rig.Sample) float64 {
	var all []float64
	for _, sample := range samples {
		for i, slice := range s.Network {
			if slice.ID != s.Attacker {
				all = append(all, sample.LatencyMS[i])
			}
		}
	}
	return rig.Median(all)
}

// A teller writes the story from what the rig, the watch and the agent report, and ends the run
// when there is no more to come. It alone knows the attacker, and none of them reads from it
// anything but samples.
type teller struct {
	attacker string
	end      context.CancelCauseFunc

	mu    sync.Mutex
	story Story
	// reports are the watch's, and judged is the agent's event that has the outcome.
	reports []*audit.Certified
	judged  *remediate.Event
	// obstacle is the last thing that kept the agent from acting or reporting.
	obstacle string
	// released is when the throttle was lifted.
	released time.Time
}

func (t *teller) soFar() Story {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.story
}

// say needs the lock.
func (t *teller) say(at time.Time, who string, tone Tone, format string, args ...any) {
	t.story.Events = append(t.story.Events, Event{t.story.Since(at), who, fmt.Sprintf(format, args...), tone})
}

func (t *teller) started(core int, shared bool) {
	t.mu.Lock()
	defer t.mu.Unlock()
	where := "The service and the measuring keep off that core."
	if shared {
		where = "There is no other core, so the service and the measuring share it."
	}
	t.say(time.Now(), "testbed", Plain, "%d slices, each a process, answer UDP requests on core %d. %s In %.0f s one, chosen at random, will start to mine. The watch sees only CPU time and round trips.",
		len(t.story.Network), core, where, calm.Seconds())
}

func (t *teller) measured(s rig.Sample) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.story.Samples = append(t.story.Samples, s); len(t.story.Samples) == Onset {
		t.story.Attacker = t.attacker
		t.say(s.Time, "testbed", Bad, "%s starts to mine.", t.attacker)
	}
}

func (t *teller) certified(c *audit.Certified) error {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.reports = append(t.reports, c)
	v, finding := c.Report.Verdict, prose.LoadFinding(&c.Report.Attribution)
	if finding == "" {
		finding = "Something changed, but no slice overused the core."
	}
	t.say(time.Now(), "watch", Plain, "%s", finding)
	if v.Decision == policies.Allow {
		t.say(time.Now(), "policy", Good, "%s allows: %s %s. The report passed all %d rules, is signed, and is entry %d of the log.", v.Policy.Name, v.Action, v.Target, len(v.Rules), c.Index)
		return nil
	}
	t.say(time.Now(), "policy", Plain, "%s allows nothing: %s.", v.Policy.Name, refusal(v))
	// The watch reports a culprit only once.
	if v.Target == t.story.Attacker && len(c.Report.Culprits) > 0 && t.story.Throttled == "" {
		t.end(errOver)
	}
	return nil
}

// refusal names the decision, and the first rules that led to it.
func refusal(v policies.Verdict) string {
	if v.Target == "" {
		return "there is no slice to act on"
	}
	var failed []string
	for _, rule := range v.Rules {
		if rule.Result != policies.Pass {
			failed = append(failed, rule.Name)
		}
	}
	return fmt.Sprintf("the verdict on %s is %s, as the report fails %s", v.Target, v.Decision, strings.Join(failed, ", "))
}

func (t *teller) acted(e remediate.Event) {
	t.mu.Lock()
	defer t.mu.Unlock()
	switch e.Kind {
	case remediate.Done:
		t.story.Throttled, t.story.ThrottledAt = e.Order.Slice, e.Time
		t.say(e.Time, "agent", Good, "It verified the receipt and a fresh status, and throttles %s.", e.Order.Slice)
	case remediate.Undone:
		t.released = e.Time
		t.say(e.Time, "agent", Plain, "It lifts the throttle on %s (%s).", e.Order.Slice, strings.ReplaceAll(string(e.Cause), "_", " "))
	case remediate.Logged:
		t.say(e.Time, "ledger", Plain, "The action is logged as %s.", e.Detail)
	case remediate.Judged:
		tone := Bad
		if e.Outcome.Recovery == report.Recovered {
			tone = Good
		}
		t.judged = &e
		t.say(e.Time, "ledger", tone, "The outcome is logged as %s. %s", strings.ReplaceAll(string(e.Outcome.Recovery), "_", " "), e.Outcome.Summary)
		t.end(errOver)
	default:
		t.obstacle = fmt.Sprintf("%s: %s", e.Kind, e.Detail)
		t.say(e.Time, "agent", Bad, "%s", t.obstacle)
	}
}

// check replays the outcome, if there is one, and the report that it follows. The watch and
// the agent must have ended.
func (t *teller) check(ctx context.Context, s *service) error {
	if t.judged == nil {
		return nil
	}
	i := slices.IndexFunc(t.reports, func(c *audit.Certified) bool { return c.ID == t.judged.Order.Report })
	if i < 0 {
		return fmt.Errorf("the agent acted on the report %s, which the watch did not make", t.judged.Order.Report)
	}
	if err := s.replay(ctx, t.reports[i].Receipt, report.TypeReport); err != nil {
		return err
	}
	if err := s.replay(ctx, t.judged.Receipt, report.TypeOutcome); err != nil {
		return err
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	t.say(time.Now(), "auditor", Good, "The report and the outcome verify offline, and come out the same when computed again from their evidence.")
	return nil
}
