package engine

// MinSamples is the length of the shortest window that is tested.
const MinSamples = 20

// rowsPerParameter is how many rows the lags must leave for each parameter.
const rowsPerParameter = 2.5

// span returns the largest lag, at which the rows start.
func (l Lags) span() int { return max(l.Own, l.Source, l.Resource) }

func (l Lags) parameters(resources int) int { return 1 + l.Own + l.Source + resources*(l.Resource+1) }

// asked returns the lags of the robust profile's model, before any shortening.
func (a *analysis) asked() Lags {
	p, q := a.options.OwnLags, a.options.SourceLags
	return Lags{Own: p, Source: q, Resource: max(p, q)}
}

// chooseLags shortens the lags until the window can bear them.
func (a *analysis) chooseLags() {
	l, n, k := a.asked(), a.window.Samples(), len(a.resources)
	for l.span() > 1 && float64(n-l.span()) < rowsPerParameter*float64(l.parameters(k)) {
		most := l.span() - 1
		l = Lags{Own: min(l.Own, most), Source: min(l.Source, most), Resource: most}
	}
	if n-l.span() < 2*l.parameters(k) {
		l.Resource = 0
	}
	a.lags = l
	if n < MinSamples {
		a.warn("short_window", "The window has %d samples, and a test needs at least %d.", n, MinSamples)
	} else if l != a.asked() {
		a.warn("lags_shortened", "The window has only %d samples, so the lags were shortened to %d for a slice's own past, %d for the source and %d for the resources.",
			n, l.Own, l.Source, l.Resource)
	}
}
