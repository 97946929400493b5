package table

import (
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/slicecert/slicecert/engine/telemetry/internal/cell"
)

var (
	timeName = regexp.MustCompile(`(?i)^[#@_ ]*((unix|epoch|utc|local|event|sample|elapsed|relative)[ _-]?)?` +
		`(t|ts|time|times|time[ _-]?stamp|date|date[ _/-]?time|epoch|unix|elapsed|zeit|uhrzeit|datum|zeitstempel|heure|temps|fecha|hora|时间|時刻|時間|시간|время|дата)` +
		`([ _.-]*[(\[]?(utc|gmt|z|iso|unix|epoch|s|sec|secs|seconds|ms|millis|us|µs|ns|nano|min)[)\]]?)*$`)
	// The columns that hold a part of a time.
	dateParts  = []*regexp.Regexp{part("year|yr|yyyy"), part("month|mon"), part("day|dd|day.?of.?month")}
	clockParts = []*regexp.Regexp{part("hour|hr|hh|h|hour.?of.?day|hour.?id|stunde"), part("minute|min|mi|mm|min.?id|minute.?id"), part("second|sec|ss")}
	clockName  = part("time|time.?of.?day|tod|hhmm|hhmmss|uhrzeit|heure|hora")
	// counterName is that of a column which counts the rows' intervals.
	counterName = part("step|tick|sample|sample.?(no|number|index|idx|id)|time.?step|iteration|iter|slot|seq")
)

func part(names string) *regexp.Regexp { return regexp.MustCompile(`(?i)^(` + names + `)$`) }

// NamesTime reports whether a name is a usual one for a column of times.
func NamesTime(name string) bool { return len(name) < 40 && timeName.MatchString(name) }

// TimeParts returns the columns that a row's time is made from, the largest unit first.
func (t *Table) TimeParts() []int { return slices.Concat(t.date, t.clock) }

// IsTime reports whether a column holds times, or parts of them.
func (t *Table) IsTime(i int) bool {
	return slices.Contains(t.date, i) || slices.Contains(t.clock, i) || slices.Contains(t.OtherTimes, i)
}

// chooseTime takes the column with the finest times, and dates over numbers. A
// column of days is read together with those that give the time of day.
func (t *Table) chooseTime(header []string, rows []sampled, candidates []int, named bool) {
	best, day := 0, -1
	for _, i := range candidates {
		distinct, last := map[string]bool{}, ""
		for _, r := range rows {
			if text := Cell(r.cells, i); cell.IsTime(text) {
				distinct[text], last = true, text
			}
		}
		score := 1
		if named {
			score += 2 * len(distinct)
		}
		if cell.IsDate(last) {
			score++
		}
		if score > best {
			best, t.Time = score, i
		}
		if all(rows, i, cell.IsDay) {
			day = i
		}
	}
	t.date, t.Unnamed = []int{t.Time}, !named
	if day < 0 && all(rows, t.Time, isTimeOfDay) { // The column of days may have any name.
		day = findColumn(header, func(i int) bool { return all(rows, i, cell.IsDay) })
	}
	if day >= 0 {
		if t.findClock(header, rows, day); t.clock != nil && (t.Time == day || slices.Contains(t.clock, t.Time) || all(rows, t.Time, isTimeOfDay)) {
			t.Time, t.date = day, []int{day}
		} else {
			t.clock = nil
		}
	}
	if named {
		t.OtherTimes = slices.DeleteFunc(candidates, t.IsTime)
	}
}

// findCalendar knows a header with columns for the year, the month and the day.
func (t *Table) findCalendar(header []string, rows []sampled) bool {
	var date []int
	for _, name := range dateParts {
		i := findColumn(header, func(i int) bool { return name.MatchString(header[i]) && all(rows, i, below(10000)) })
		if date = append(date, i); i < 0 {
			return false
		}
	}
	t.Time, t.date = date[0], date
	t.findClock(header, rows, date[2])
	return true
}

// findClock finds the time of day: as 09:15, as 0915, or in a column for each part.
func (t *Table) findClock(header []string, rows []sampled, day int) {
	hasClock := func(i int) bool { return all(rows, i, isTimeOfDay) }
	for _, is := range []func(int) bool{func(i int) bool { return NamesTime(header[i]) && hasClock(i) }, hasClock} {
		if i := findColumn(header, is); i >= 0 {
			t.clock = []int{i}
			return
		}
	}
	hasMax := slices.ContainsFunc(header, func(name string) bool { return strings.EqualFold(name, "max") })
	for n, name := range clockParts {
		i := findColumn(header, func(i int) bool {
			return name.MatchString(header[i]) && all(rows, i, below([]int{25, 60, 61}[n])) && !(hasMax && strings.EqualFold(header[i], "min"))
		})
		if i < 0 {
			break
		}
		t.clock = append(t.clock, i)
	}
	if t.clock != nil {
		return
	}
	// A column of seconds since the start has numbers that no clock shows, or short ones
	// beside a single day.
	shortest := 3
	if !all(rows, day, func(text string) bool { return text == Cell(rows[0].cells, day) }) {
		shortest = 1
	}
	for _, width := range []int{4, 6} {
		isDigits := func(text string) bool {
			return len(text) >= shortest && len(text) <= width && below(1e6)(text) && isTimeOfDay(withColons(text, width))
		}
		if i := findColumn(header, func(i int) bool { return clockName.MatchString(header[i]) && all(rows, i, isDigits) }); i >= 0 {
			t.clock, t.clockWidth = []int{i}, width
			return
		}
	}
}

func findColumn(header []string, is func(i int) bool) int {
	for i := range header[:min(len(header), 256)] {
		if len(header[i]) < 40 && is(i) {
			return i
		}
	}
	return -1
}

// all reports whether a column's cells are all of one kind, but for words, which are
// units, totals or headers.
func all(rows []sampled, i int, is func(string) bool) bool {
	seen := false
	for _, r := range rows {
		if text := Cell(r.cells, i); text != "" && is(text) {
			seen = true
		} else if startsWithDigit(text) {
			return false
		}
	}
	return seen
}

func isTimeOfDay(text string) bool {
	return strings.Contains(text[:min(3, len(text))], ":") && cell.IsDate(text)
}

// whole drops the .0 that pandas gives the integers of a column with gaps.
func whole(text string) string {
	if digits, ok := strings.CutSuffix(text, ".0"); ok && !strings.Contains(text, ":") {
		return digits
	}
	return text
}

func below(limit int) func(string) bool {
	return func(text string) bool {
		n, err := strconv.ParseUint(whole(text), 10, 32)
		return err == nil && int(n) < limit
	}
}

// withColons turns 915 into 09:15, if the width is 4.
func withColons(digits string, width int) string {
	digits = strings.Repeat("0", max(0, width-len(digits))) + digits
	if len(digits) != width {
		return digits
	} else if width == 4 {
		return digits[:2] + ":" + digits[2:]
	}
	return digits[:2] + ":" + digits[2:4] + ":" + digits[4:]
}

// timeOf joins the parts of a row's time.
func (t *Table) timeOf(cells []string) string {
	if len(t.date) <= 1 && t.clock == nil {
		return Cell(cells, t.Time)
	}
	join := func(columns []int, separator string) string {
		parts := make([]string, len(columns))
		for n, i := range columns {
			if parts[n] = whole(Cell(cells, i)); len(parts[n]) == 1 {
				parts[n] = "0" + parts[n]
			}
		}
		return strings.Join(parts, separator)
	}
	clock := join(t.clock, ":")
	if t.clockWidth > 0 {
		clock = withColons(clock, t.clockWidth)
	} else if len(clock) == 2 {
		clock += ":00"
	}
	return strings.TrimSpace(join(t.date, "-") + " " + clock)
}
