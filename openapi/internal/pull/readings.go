package pull

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/slicecert/slicecert/engine/telemetry"
)

// A range query gives each point the time of its step, whenever the samples behind
// it were taken. PromQL's timestamp() gives a sample's own time, but only straight
// from a selector. So each selector of a query is asked for again, as the least and
// the greatest timestamp() under the labels that the query's result has.

// oldestReading bounds the age of a sample that a query can plausibly look back to.
const oldestReading = 24 * time.Hour

// A group is the series of one selector that agree in some labels.
type group struct {
	labels   map[string]string
	readings map[int64]telemetry.Reading // by At
}

// addReadings gives a query's series their readings, or says why it cannot.
func (s *Source) addReadings(ctx context.Context, h *haul, q Query, series []telemetry.Series) error {
	all, err := selectors(cmp.Or(q.Times, q.Query))
	if err != nil {
		return err
	}
	labels := map[string]bool{}
	for _, one := range series {
		for label := range one.Labels {
			labels[label] = true
		}
	}
	behind := make([][][]group, len(series)) // for each series, the groups of each selector that has any
	for _, selector := range all {
		groups, err := s.groups(ctx, h, q, selector, slices.Sorted(maps.Keys(labels)))
		if err != nil {
			return err
		}
		find := index(groups)
		for i, one := range series {
			if found := find(one.Labels); found != nil {
				behind[i] = append(behind[i], found)
			}
		}
	}
	if slices.ContainsFunc(behind, func(groups [][]group) bool { return groups == nil }) {
		return errors.New("some of its series have labels that no selector's series has")
	}
	for i := range series {
		series[i].Readings = s.readings(series[i].Times, behind[i])
	}
	return nil
}

// readings returns what lies behind each point. The first selector is taken for the
// quantity measured, so a point for which it has nothing new gets no reading, even
// if a divisor or a joined label is fresh.
func (s *Source) readings(times []int64, selected [][]group) []telemetry.Reading {
	readings := []telemetry.Reading{}
	for _, at := range times {
		all, fresh := telemetry.Reading{At: at, First: at}, false
		for i, groups := range selected {
			for _, g := range groups {
				if r, ok := g.readings[at]; ok {
					all.First, all.Last = min(all.First, r.First), max(all.Last, r.Last)
					fresh = fresh || i == 0 && r.Last > at-int64(s.Step)
				}
			}
		}
		if fresh {
			readings = append(readings, all)
		}
	}
	return readings
}

// index returns a function that finds the groups all of whose labels a series has.
func index(groups []group) func(labels map[string]string) []group {
	byKey, shapes := map[string]group{}, map[string][]string{}
	for _, g := range groups {
		names := slices.Sorted(maps.Keys(g.labels))
		byKey[key(g.labels)], shapes[strings.Join(names, "\x00")] = g, names
	}
	return func(labels map[string]string) (found []group) {
		for _, names := range shapes {
			part := map[string]string{}
			for _, name := range names {
				part[name] = labels[name]
			}
			if g, ok := byKey[key(part)]; ok {
				found = append(found, g)
			}
		}
		return found
	}
}

func key(labels map[string]string) string { return telemetry.Series{Labels: labels}.Key() }

var plainLabel = regexp.MustCompile(`^[a-zA-Z_]\w*$`)

// groups asks when the samples of a selector were taken.
func (s *Source) groups(ctx context.Context, h *haul, q Query, selector string, labels []string) ([]group, error) {
	for i, label := range labels {
		if !plainLabel.MatchString(label) {
			labels[i] = strconv.Quote(label)
		}
	}
	byKey := map[string]group{}
	var onStep []int64 // the points whose reading has just their time
	points := 0
	for _, edge := range []string{"min", "max"} {
		query := fmt.Sprintf("%s by (%s) (timestamp(%s))", edge, strings.Join(labels, ", "), selector)
		series, err := s.series(ctx, h, Query{Name: q.Name + " times", Query: query}, h.from, h.to)
		if err != nil {
			return nil, err
		}
		for _, one := range series {
			g, ok := byKey[key(one.Labels)]
			if !ok {
				g = group{one.Labels, map[int64]telemetry.Reading{}}
				byKey[key(one.Labels)] = g
			}
			for i, at := range one.Times {
				taken, ok := takenAt(one.Values[i], at)
				if !ok {
					return nil, errors.New("timestamp() did not give the times of samples")
				}
				r := cmp.Or(g.readings[at], telemetry.Reading{At: at, First: taken, Last: taken})
				g.readings[at] = telemetry.Reading{At: at, First: min(r.First, taken), Last: max(r.Last, taken)}
				if points++; taken == at {
					onStep = append(onStep, at)
				}
			}
		}
	}
	if points > 0 && len(onStep) == points {
		if err := s.checkTimestamp(ctx, h, q, selector, time.Unix(0, onStep[0])); err != nil {
			return nil, err
		}
	}
	return slices.Collect(maps.Values(byKey)), nil
}

// takenAt reads timestamp()'s seconds, which must be of a sample before the point.
func takenAt(seconds float64, at int64) (taken int64, ok bool) {
	age := float64(at/1e6) - math.Round(seconds*1000)
	return at - int64(age)*1e6, age >= 0 && age <= float64(oldestReading.Milliseconds())
}

// checkTimestamp tells samples that were taken exactly on the steps from a server
// whose timestamp() only echoes the time asked for, by asking just after one.
func (s *Source) checkTimestamp(ctx context.Context, h *haul, q Query, selector string, sampled time.Time) error {
	at := sampled.Add(time.Millisecond)
	series, err := s.series(ctx, h, Query{Name: q.Name + " times", Query: fmt.Sprintf("min(timestamp(%s))", selector)}, at, at)
	if err != nil {
		return err
	}
	if len(series) == 1 {
		if taken, ok := takenAt(series[0].Values[0], at.UnixNano()); ok && taken <= sampled.UnixNano() {
			return nil
		}
	}
	return errors.New("timestamp() gives the time of the query, not of the sample")
}
