package study

// rowsPerParameter is how many rows the lags must leave for each parameter.
const rowsPerParameter = 2.5

// Lags are the lag orders of the signal tests.
type Lags struct{ Own, Source, Resource int }

// Span returns the largest lag, at which the rows start.
func (l Lags) Span() int { return max(l.Own, l.Source, l.Resource) }

func (l Lags) parameters(resources int) int { return 1 + l.Own + l.Source + resources*(l.Resource+1) }

// Within returns the lags, shortened until so many samples can bear them beside so
// many resources.
func (l Lags) Within(samples, resources int) Lags {
	for l.Span() > 1 && float64(samples-l.Span()) < rowsPerParameter*float64(l.parameters(resources)) {
		most := l.Span() - 1
		l = Lags{Own: min(l.Own, most), Source: min(l.Source, most), Resource: most}
	}
	if samples-l.Span() < 2*l.parameters(resources) {
		l.Resource = 0
	}
	return l
}
