package telemetry

import (
	"regexp"
	"time"

	"github.com/slicecert/slicecert/engine/telemetry/internal/grid"
)

// counterName matches Prometheus's names for counters, OpenTelemetry's for CPU time,
// and 3GPP's for counts of requests, successes and failures, as Open5GS has them.
var counterName = regexp.MustCompile(`(?i)(_total|cpu\.time|[a-z]{3}(succ|fail)|[a-z]{2}[a-eg-z]req|datapktn3upf)$`)

// settleKind takes a series of no declared kind for a counter, if it is named as
// one and behaves as one.
func (c *converter) settleKind(e *entry) {
	if e.rule.Kind != Unknown {
		e.Kind = e.rule.Kind
	}
	if e.Kind != Unknown || e.to.isSetting() || !counterName.MatchString(e.Name) {
		return
	}
	c.record.guess("Whether %s is a counter was judged from its values; give its rule a kind.", e.Name)
	if climbs(e.samples.Values) {
		e.Kind = Counter
	}
}

func climbs(values []float64) bool {
	climbs, _, _ := grid.Climbs(values)
	return climbs
}

// inspectCounts warns of what is wrong with a counter, or with what may be one.
func (c *converter) inspectCounts(t target, e *entry, raw grid.Samples, g grid.Grid) {
	_, rises, falls := grid.Climbs(raw.Values)
	// A count of rare events stands still at most samples, but so may memory that leaks.
	counts := e.unit().Scale == 0 || rises*4 >= len(raw.Values)*3
	if e.Kind == Unknown && t.role == metric && counts && rises >= 10 && falls*25 <= rises {
		c.record.warn("looks_like_counter", t, "the values only rise, but were used as they are; if this is a running total, set kind: counter in the mapping")
	}
	if e.Kind != Counter {
		return
	}
	if falls > 0 {
		c.record.warn("counter_reset", t, "the counter restarted; the rate across each restart is missing")
	}
	// Without the times of its readings, only the values can show that they are uneven.
	if beat := grid.Dips(g.Covered(e.samples).Values); beat > 0 && e.Readings == nil {
		c.record.warn("skewed_sampling", t, "its rate dips on a steady beat, about every %v, as when a query's step is no multiple of the scrape interval. "+
			"Such dips can fake a lead or a lag: use a step that is a multiple", roughly(time.Duration(beat*float64(e.step))))
	}
}
