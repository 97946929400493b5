package cell

import (
	"strings"

	"golang.org/x/text/unicode/norm"
)

// A Unit is a multiple of some dimension's base unit. Zero is no unit.
type Unit struct {
	Symbol    string
	Dimension string
	Scale     float64
}

// The dimensions that callers need to recognise. Their base units are the
// second, the whole, one, the core, the byte and the bit a second.
const (
	Duration = "time"
	Share    = "share"
	Count    = "count"
	CPU      = "cpu"
	Data     = "data"
	DataRate = "data rate"
)

var units = func() map[string]Unit {
	all := map[string]Unit{}
	add := func(dimension string, scale float64, symbols ...string) {
		for _, s := range symbols {
			all[s] = Unit{s, dimension, scale}
		}
	}
	add(Duration, 1e-9, "ns", "nanos", "nanoseconds")
	add(Duration, 1e-6, "us", "μs", "micros", "microseconds")
	add(Duration, 1e-3, "ms", "msec", "millis", "milliseconds")
	add(Duration, 1, "s", "sec", "secs", "second", "seconds")
	add(Duration, 60, "min", "mins", "minute", "minutes")
	add(Duration, 3600, "h", "hour", "hours")
	add(Duration, 86400, "day", "days")
	add(Share, 0.01, "%", "percent", "pct", "percentage")
	add(Share, 1, "ratio", "fraction")
	add(Count, 1, "count")
	add(Count, 1e3, "K", "k")
	add(Count, 1e6, "Mil", "M")
	add(Count, 1e9, "Bil", "G")
	add(CPU, 1, "core", "cores", "{cpu}")
	add(CPU, 1e-3, "m", "millicores")
	add(Data, 1, "byte", "bytes", "By")
	add(Data, 1.0/8, "bits")
	for prefix, scale := range map[string]float64{"": 1, "k": 1e3, "K": 1e3, "M": 1e6, "G": 1e9, "T": 1e12,
		"Ki": 1 << 10, "Mi": 1 << 20, "Gi": 1 << 30, "Ti": 1 << 40} {
		if len(prefix) == 2 {
			add(Data, scale, prefix)
		}
		add(Data, scale, prefix+"B")
		add(Data, scale/8, prefix+"bit")
		add(DataRate, scale, prefix+"bps", prefix+"b/s", prefix+"bit/s")
		add(DataRate, scale*8, prefix+"Bps", prefix+"B/s", prefix+"By/s")
		add("power", scale, prefix+"W")
		for _, rate := range []string{"p/s", "pps", "req/s", "rps", "ops/s", "ops", "io/s", "c/s", "Hz"} {
			add("rate", scale, prefix+rate, prefix+" "+rate)
		}
	}
	for _, s := range []string{"dB", "dBm", "°C"} {
		add(s, 1, s)
	}
	return all
}()

// ParseUnit reads a unit's symbol or name, with or without brackets.
func ParseUnit(text string) (Unit, bool) {
	if len(text) > 20 {
		return Unit{}, false
	}
	text = strings.Trim(norm.NFKC.String(text), " ()[]")
	u, ok := units[text]
	if lower := strings.ToLower(text); !ok && lower != "m" {
		// Letter case tells bits from bytes, but not one time from another.
		if u, ok = units[lower]; !ok && strings.HasSuffix(lower, "bps") {
			u, ok = units[strings.ToUpper(lower[:1])+lower[1:]]
		}
	}
	return u, ok
}

// UnitOf finds the unit at the end of a name: latency_ms, Latency (ms), CPU %.
func UnitOf(name string) (Unit, bool) {
	if strings.HasSuffix(name, "%") {
		return units["%"], true
	}
	separators := "_ ."
	if strings.HasSuffix(name, ")") || strings.HasSuffix(name, "]") {
		separators = "(["
	}
	i := strings.LastIndexAny(name, separators)
	u, ok := ParseUnit(name[i+1:])
	if i < 0 || !ok || u.Dimension == Count || u.Symbol == "min" && separators != "([" {
		return Unit{}, false
	}
	return u, true
}

// Convert expresses v, which is in unit u, in another unit of its dimension.
func (u Unit) Convert(v float64, to Unit) float64 {
	switch {
	case u.Scale == to.Scale:
		return v
	case u.Scale > to.Scale:
		return Tidy(v * (u.Scale / to.Scale))
	}
	return Tidy(v / (to.Scale / u.Scale))
}
