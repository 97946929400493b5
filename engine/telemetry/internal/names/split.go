package names

import (
	"regexp"
	"slices"
	"strings"
)

var (
	selector  = regexp.MustCompile(`^([^{}]*)\{(.*=.*)\}$`)
	labelPair = regexp.MustCompile(`([\w.]+)\s*=\s*(?:"((?:[^"\\]|\\.)*)"|([^,]*))`)
)

// Selector reads a series' name as Prometheus and Grafana print it:
// latency{slice="a"}. It returns no labels for any other name.
func Selector(text string) (name string, labels map[string]string) {
	m := selector.FindStringSubmatch(text)
	if m == nil {
		return text, nil
	}
	name, labels = strings.TrimSpace(m[1]), map[string]string{}
	for _, pair := range labelPair.FindAllStringSubmatch(m[2], -1) {
		value := strings.NewReplacer(`\"`, `"`, `\\`, `\`).Replace(pair[2]) + strings.TrimSpace(pair[3])
		if strings.EqualFold(pair[1], "__name__") {
			name = value
		} else {
			labels[pair[1]] = value
		}
	}
	return name, labels
}

// A Part is a column's name taken apart. Either field may be empty.
type Part struct{ Slice, Metric string }

// A cut takes a name apart, or returns no slice.
type cut func(name string) Part

const padding = " _-./:|,"

var sliceToken = regexp.MustCompile(`(?i)(?:^|[^0-9a-z])([\[(]?(\d{1,3}[-:_](?:0x)?[0-9a-f]{6}|slice[-_ ]?(?:\d+|[a-z]))[\])]?)(?:$|[^0-9a-z])`)

// atToken finds an S-NSSAI, or a name such as slice-3, anywhere.
func atToken(name string) Part {
	m := sliceToken.FindStringSubmatchIndex(name)
	if m == nil {
		return Part{}
	}
	return Part{name[m[4]:m[5]], strings.Trim(strings.TrimRight(name[:m[2]], padding)+name[m[3]:], padding)}
}

// atMetric cuts before the first word that belongs to a metric's name.
func atMetric(name string) Part {
	for _, w := range words(name) {
		if vocabulary[w.text]&^(filler|shared) != 0 {
			return Part{strings.Trim(name[:w.start], padding), name[w.start:]}
		}
	}
	return Part{}
}

// atBrackets reads latency[embb].
func atBrackets(name string) Part {
	i := strings.LastIndexAny(name, "[(")
	if i <= 0 || !strings.ContainsAny(name[len(name)-1:], "])") {
		return Part{}
	}
	return Part{name[i+1 : len(name)-1], strings.Trim(name[:i], padding)}
}

// atSeparator takes the slice from the first n pieces, or the last n.
func atSeparator(separator string, n int, last bool) cut {
	return func(name string) Part {
		pieces := strings.Split(name, separator)
		if len(pieces) <= n {
			return Part{}
		}
		join := func(pieces []string) string { return strings.TrimSpace(strings.Join(pieces, separator)) }
		if last {
			return Part{join(pieces[len(pieces)-n:]), join(pieces[:len(pieces)-n])}
		}
		return Part{join(pieces[:n]), join(pieces[n:])}
	}
}

// Split takes the names of a wide table apart into slice and metric, all in the
// same way. A name that belongs to no slice comes back as a metric alone. Sure
// is set if the names plainly hold slices, and not just could be those of slices.
func Split(columns []string) (parts []Part, sure bool) {
	var own []string // the columns that must belong to slices
	for _, name := range columns {
		_, isCapacity := CapacityOf(name)
		if m := Read(name); !m.Utilisation() && !m.NamesResource() && !isCapacity {
			own = append(own, name)
		}
	}
	if len(own) == 0 {
		own = columns
	}
	best := bestCut(own[:min(len(own), 512)])
	sure = best != nil
	if !sure {
		sure = slices.ContainsFunc(own, func(name string) bool { return atToken(name) == Part{Slice: name} })
		best = func(name string) Part {
			if Read(name).Metric() {
				return Part{}
			}
			return Part{Slice: name}
		}
	}
	known := map[string]bool{}
	for _, name := range own {
		known[best(name).Slice] = true
	}
	for _, name := range columns {
		p := best(name)
		if p.Slice == "" || !known[p.Slice] {
			p = Part{Metric: name}
		}
		parts = append(parts, p)
	}
	return parts, sure
}

// bestCut returns the cut that explains the names with the fewest slices and
// metrics, or nil if none gives a likely result.
func bestCut(columns []string) (best cut) {
	least := 1e9
	try := func(c cut, deliberate bool) {
		if cost, ok := cutCost(columns, c, deliberate); ok && cost < least {
			best, least = c, cost
		}
	}
	for i, separator := range []string{"/", "|", " - ", "__", ":", ".", " ", "_", "-"} {
		if slices.ContainsFunc(columns, func(name string) bool { return strings.Contains(name, separator) }) {
			for n := 1; n <= 3; n++ {
				try(atSeparator(separator, n, false), i < 6)
				try(atSeparator(separator, n, true), i < 6)
			}
		}
	}
	try(atToken, true)
	try(atBrackets, false)
	try(atMetric, false)
	return best
}

// cutCost judges a cut. Unless it is at a deliberate mark, such as a slash, the
// metrics that it finds must be known words or recur across slices.
func cutCost(columns []string, c cut, deliberate bool) (cost float64, ok bool) {
	owners, metrics, uncut := map[string]bool{}, map[string]bool{}, 0
	for _, name := range columns {
		if p := c(name); p.Slice == "" || p.Metric == "" {
			uncut++
		} else {
			owners[p.Slice], metrics[p.Metric] = true, true
		}
	}
	metricOwners, knownMetrics, torn := 0, 0, 0
	for name := range owners {
		if Read(name).Metric() {
			metricOwners++
		}
	}
	for name := range metrics {
		if Read(name).Metric() {
			knownMetrics++
		} else if strings.Trim(name, "0123456789") == "" || strings.EqualFold(name, "slice") {
			torn++ // half of a name such as slice-01
		}
	}
	recurring := len(metrics) > 1 && len(owners)*len(metrics) == len(columns)-uncut
	ok = len(owners) > 1 && uncut*3 <= len(columns) && metricOwners*2 < len(owners) && torn == 0 &&
		(deliberate || recurring || knownMetrics*2 >= len(metrics))
	return float64(len(owners)+len(metrics)+2*uncut+metricOwners) + float64(len(metrics)-knownMetrics)/2, ok
}
