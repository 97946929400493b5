package engine

import "github.com/slicecert/slicecert/engine/internal/ols"

// onsetLimit is the loss of fit, in residual variances, up to which a sample can be a link's
// onset. It is about twice the 99% point for a change point, as bursts make the variance uneven.
const onsetLimit = 20

// date gives each lagged link its onset. Through a resource, that is the first leg's.
func (g *graph) date() {
	s := ols.NewScratch()
	defer s.Release()
	for _, l := range g.links {
		if l.Kind == LoadLink {
			continue
		}
		s.Reset()
		test := l.tested.Parts[0].Tests[0]
		result, _ := test.Run(s)
		first, last := test.OnsetRange(s, result, onsetLimit)
		l.earliest, l.Onset = first, Onset{g.window.TimeAt(first), g.window.TimeAt(last)}
	}
}
