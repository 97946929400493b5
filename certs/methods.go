package certs

import (
	"github.com/slicecert/slicecert/certs/internal/claim"
	"github.com/slicecert/slicecert/certs/internal/gc1"
	"github.com/slicecert/slicecert/certs/internal/gc2"
	"github.com/slicecert/slicecert/engine"
)

// A method judges and words the six certificates. Their figures are worked out in
// the same way for every version, and must not change for a released one.
type method struct {
	ks, fdr, segments, convergence, breakdown, privacy func(*claim.Figures) claim.Statement
}

var methods = map[string]method{
	engine.MethodVersion: {gc1.KS, gc1.FDR, gc1.Segments, gc1.Convergence, gc1.Breakdown, gc1.Privacy},
	engine.DefaultMethod: {gc2.KS, gc2.FDR, gc2.Segments, gc2.Convergence, gc2.Breakdown, gc2.Privacy},
}

// word sets the six statements.
func (m method) word(set *Set, f *claim.Figures) {
	say := func(judge func(*claim.Figures) claim.Statement) Statement {
		s := judge(f)
		return Statement{Status(s.Status), Basis(s.Basis), s.Claim, append([]string{}, s.Assumptions...)}
	}
	set.KS.Statement, set.FDR.Statement, set.Segments.Statement = say(m.ks), say(m.fdr), say(m.segments)
	set.Convergence.Statement, set.Breakdown.Statement, set.Privacy.Statement = say(m.convergence), say(m.breakdown), say(m.privacy)
}
