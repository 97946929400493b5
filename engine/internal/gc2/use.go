package gc2

import (
	"context"
	"math"
	"slices"

	"github.com/slicecert/slicecert/engine/internal/granger"
	"github.com/slicecert/slicecert/engine/internal/study"
	"github.com/slicecert/slicecert/internal/parallel"
)

// A step's statistic is clear from clearRise. It takes the samples for independent, so that
// is larger than a normal law would ask.
const clearRise = 6

// A usage holds the normal scores of the slices' usage metrics.
type usage struct {
	*study.Data
	// metrics[m][i] is nil where slice i lacks the m'th metric or it does not move.
	metrics [][]*granger.Column
	// totals[i] is the sum of slice i's metrics, and steps[i] the strongest rise in any.
	totals []*granger.Column
	steps  []step
	// harms holds the scores of each slice's harm. It is nil if no use is metered.
	harms []*granger.Column
}

// A step is a rise in level from sample at on. Its size is a z statistic.
type step struct {
	at   int
	size float64
}

func scoreUse(ctx context.Context, d *study.Data) (*usage, error) {
	u := &usage{Data: d, totals: make([]*granger.Column, len(d.Slices)), steps: make([]step, len(d.Slices))}
	var resources []int // the first with each usage metric
	for k, r := range d.Resources {
		if r.UsageMetric != "" && !slices.ContainsFunc(d.Resources[:k], func(other study.Resource) bool { return other.UsageMetric == r.UsageMetric }) {
			resources, u.metrics = append(resources, k), append(u.metrics, make([]*granger.Column, len(d.Slices)))
		}
	}
	if len(resources) == 0 {
		return u, nil
	}
	table := granger.NewScoreTable(d.Samples)
	u.harms = make([]*granger.Column, len(d.Slices))
	err := parallel.For(ctx, len(d.Slices), func(i int) {
		u.harms[i] = scores(d.Slices[i].Harm, table)
		for m, k := range resources {
			u.metrics[m][i] = scores(d.Slices[i].Use[k], table)
		}
		for _, c := range u.of(i) {
			if s := strongestRise(c.Values); s.size > u.steps[i].size {
				u.steps[i] = s
			}
		}
		if own := u.of(i); len(own) > 0 {
			u.totals[i] = sum(own...)
		}
	})
	u.metrics = slices.DeleteFunc(u.metrics, func(columns []*granger.Column) bool {
		return !slices.ContainsFunc(columns, func(c *granger.Column) bool { return c != nil })
	})
	return u, err
}

// of returns the metrics that slice i has.
func (u *usage) of(i int) (columns []*granger.Column) {
	for _, metric := range u.metrics {
		if metric[i] != nil {
			columns = append(columns, metric[i])
		}
	}
	return columns
}

// strongestRise returns the step that best fits normal scores, a tenth or more from either end.
func strongestRise(z []float64) (best step) {
	n, total, before := float64(len(z)), 0.0, 0.0
	for _, v := range z {
		total += v
	}
	for t, v := range z[:len(z)-len(z)/10] {
		if at := float64(t); t >= max(len(z)/10, 1) {
			if size := (total*at/n - before) / math.Sqrt(at*(n-at)/n); size > best.size {
				best = step{t, size}
			}
		}
		before += v
	}
	return best
}

// surge returns how far the least rise of any slice is beyond what wandering traffic gives.
// It is 0 among so few slices that a chain may pass through them all.
func (u *usage) surge() float64 {
	const longestChain, wandering = 5, 3
	least, members := math.Inf(1), 0
	for i, s := range u.steps {
		if u.totals[i] != nil {
			least, members = min(least, s.size), members+1
		}
	}
	if members <= longestChain {
		return 0
	}
	return max(least-wandering, 0)
}

// bystanders returns the median use of the slices that no spread link touches. It returns nil if
// there is no such link, or only one such slice, which may as well be a missed part of the chain.
func (u *usage) bystanders(f *study.Findings) *granger.Column {
	totals, linked := slices.Clone(u.totals), false
	for _, c := range f.Candidates {
		if c.Kind == study.Spread {
			totals[c.From], totals[c.To], linked = nil, nil, true
		}
	}
	if totals = slices.DeleteFunc(totals, func(c *granger.Column) bool { return c == nil }); !linked || len(totals) < 2 {
		return nil
	}
	return newCrowd(totals, u.Samples).median()
}

// firstMover returns the start of a path of lagged hops, if it acted: its use rose, then
// that of each slice along the path in turn, and no other slice's. A rise elsewhere means
// a surge that they share, or an origin off the path. A slice that calls the next is
// expected to load it.
func (u *usage) firstMover(hops []*study.Candidate) *study.Mover {
	if len(hops) == 0 || hops[0].Kind == study.Load {
		return nil
	}
	onPath := []int{hops[0].From}
	for _, h := range hops {
		if u.steps[h.To].at <= u.steps[h.From].at || slices.Contains(u.Slices[h.From].Calls, h.To) {
			return nil
		}
		onPath = append(onPath, h.To)
	}
	for i, s := range u.steps {
		if u.totals[i] == nil || (s.size >= clearRise) != slices.Contains(onPath, i) {
			return nil
		}
	}
	first, at := onPath[0], u.steps[onPath[0]].at
	all := where(u.Samples, func(int) bool { return true })
	others := slices.DeleteFunc(harmed(u.Data, all[at:], all[:at]), func(h study.Harm) bool { return h.Slice == first })
	return &study.Mover{Slice: first, Onset: at, Harmed: others}
}
