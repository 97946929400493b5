package live

import (
	"context"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/slicecert/slicecert/cmd/slicecert/internal/rig"
)

// A tape stands in for the rig. It hands over samples at once, and then waits for the end.
type tape struct {
	samples   []rig.Sample
	throttled []string
	released  []string
}

func (t *tape) Run(ctx context.Context, each func(rig.Sample)) error {
	for _, s := range t.samples {
		each(s)
	}
	<-ctx.Done()
	return context.Cause(ctx)
}

func (t *tape) Throttle(slice string) error {
	t.throttled = append(t.throttled, slice)
	return nil
}

func (t *tape) Release(slice string) { t.released = append(t.released, slice) }

// mining makes samples in which a slice takes a part of the core from the onset on, and
// latency goes from 0.2 to 2 ms. They end now.
func mining(n rig.Network, miner int, percent float64) (samples []rig.Sample) {
	const count = Onset + 30
	rng, start := rand.New(rand.NewPCG(1, 1)), time.Now().Truncate(rig.Interval).Add(-time.Duration(count)*rig.Interval)
	for k := range count {
		s := rig.Sample{Time: start.Add(time.Duration(k) * rig.Interval), Utilisation: 0.01 * rng.Float64()}
		for i := range n {
			use, latency := 3+2*rng.Float64(), 0.18+0.04*rng.Float64()
			if k >= Onset {
				latency *= 10
			}
			if k >= Onset && i == miner {
				use += percent
			}
			s.CPUPercent, s.LatencyMS, s.Utilisation = append(s.CPUPercent, use), append(s.LatencyMS, latency), s.Utilisation+use/100
		}
		samples = append(samples, s)
	}
	return samples
}

// The watch, the policy, the ledger and the agent are the real ones.
func TestTheLoopGoesByTheTelemetryAlone(t *testing.T) {
	plan, err := rig.NewPlan("miner", 1, 2*Onset, Onset)
	if err != nil {
		t.Fatal(err)
	}
	attacker := plan.Network.Index(plan.Truth.Path[0])
	other := (attacker + 1) % len(plan.Network)
	for name, c := range map[string]struct {
		miner     int
		percent   float64
		throttled bool
		failure   string
	}{
		"the attacker mines":         {attacker, 68, true, ""},
		"another slice mines":        {other, 68, true, "the wrong slice was throttled"},
		"the core has room to spare": {attacker, 38, false, "review, as the report fails resource-contended"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s, err := openService(t.Context(), t.TempDir(), plan.Network)
			if err != nil {
				t.Fatal(err)
			}
			defer s.close()
			s.agent.Observe = time.Millisecond
			ctx, end := context.WithCancelCause(t.Context())
			teller := &teller{story: Story{Network: plan.Network}, attacker: plan.Truth.Path[0], end: end}
			rig := &tape{samples: mining(plan.Network, c.miner, c.percent)}
			if err := play(ctx, rig, s, teller); err != nil {
				t.Fatal(err)
			}
			if err := teller.check(t.Context(), s); err != nil {
				t.Fatal(err)
			}
			r, want := teller.result(plan, 1), ""
			if c.throttled {
				want = plan.Network[c.miner].ID
			}
			if strings.Join(rig.throttled, " ") != want || strings.Join(rig.released, " ") != want {
				t.Errorf("throttled %v and released %v, want %q", rig.throttled, rig.released, want)
			}
			if (r.Throttled != nil) != c.throttled || (r.Outcome != nil) != c.throttled || (r.Failure == "") != (c.failure == "") || !strings.Contains(r.Failure, c.failure) {
				t.Errorf("got %+v, want the failure %q", r, c.failure)
			}
		})
	}
}

func TestAResultSplitsTheOthersLatencyAtTheOnsetAndTheThrottle(t *testing.T) {
	plan, start := &rig.Plan{Network: rig.Network{{ID: "a"}, {ID: "b"}}}, time.Unix(1_800_000_000, 0)
	teller := &teller{attacker: "a", story: Story{Network: plan.Network}}
	for k := range Onset + 100 {
		latency := 1.0
		if k >= Onset+18 {
			latency = 2
		} else if k >= Onset {
			latency = 9
		}
		teller.measured(rig.Sample{Time: start.Add(time.Duration(k+1) * rig.Interval), LatencyMS: []float64{50, latency}})
	}
	if r := teller.result(plan, 1); r.Latency.After != nil || r.SecondsToThrottle != nil || !strings.Contains(r.Failure, "nothing was throttled: the watch found no culprit") {
		t.Errorf("without a throttle: got %+v", r)
	}
	teller.story.Throttled, teller.story.ThrottledAt = "a", start.Add(calm+1750*time.Millisecond)
	r := teller.result(plan, 1)
	if got := [...]float64{*r.Latency.Usual, *r.Latency.Attacked, *r.Latency.After, *r.SecondsToThrottle}; got != [...]float64{1, 9, 2, 1.75} {
		t.Errorf("got %v", got)
	}
	if !strings.Contains(r.Failure, "no outcome was logged") {
		t.Errorf("without an outcome: got %q", r.Failure)
	}
}
