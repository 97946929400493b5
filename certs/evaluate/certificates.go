package evaluate

import (
	"fmt"
	"math"
	"slices"

	"github.com/slicecert/slicecert/certs"
	"github.com/slicecert/slicecert/engine"
	"github.com/slicecert/slicecert/engine/calibrate"
	"github.com/slicecert/slicecert/engine/simulate"
)

// The experiments here try to break the certificates.

func (r *runner) certify(w *engine.Window, options engine.Options) (*engine.Attribution, *certs.Set, error) {
	found, err := certs.Find(r.ctx, w, options, certs.Options{}, false)
	if err != nil {
		return nil, nil, err
	}
	return found.Attribution, found.Certificates, nil
}

func count[T any](values []T, matches func(T) bool) (n int) {
	for _, v := range values {
		if matches(v) {
			n++
		}
	}
	return n
}

func pathError(r *runner) *Table {
	n := 10 * r.Windows
	t := &Table{Title: "Path error", Heading: "x", Columns: []string{"Windows with path_error ≤ x", "… and a false hop, of all windows", "… of those paths", "fdr holds, of those paths"}, Note: fmt.Sprintf(
		"%d windows of the eight families, one in five quiet. Where `fdr` holds, it promises that the second column is at most x. That column counts the other windows too.", n)}
	type result struct {
		level    float64
		falseHop bool
		holds    bool
	}
	quiet := adjusted(allFamilies(), func(c *simulate.Config) { c.Attack = simulate.NoAttack })
	results := each(r, append(slices.Repeat(allFamilies(), 4), quiet...), 60, n, func(s *simulate.Scenario) (result, error) {
		a, set, err := r.certify(s.Window, engine.Options{})
		if err != nil {
			return result{}, err
		}
		return result{set.FDR.PathError, slices.ContainsFunc(a.Path.Hops, func(h engine.Hop) bool { return !joins(s.Links, h.From, h.To) }), set.FDR.Status == certs.Holds}, nil
	})
	for _, x := range []float64{0.001, 0.01, 0.05, 0.2} {
		paths := count(results, func(p result) bool { return p.level <= x })
		wrong := count(results, func(p result) bool { return p.level <= x && p.falseHop })
		held := count(results, func(p result) bool { return p.level <= x && p.holds })
		t.add(x, proportion(paths, n), proportion(wrong, n), proportion(wrong, paths), proportion(held, paths))
	}
	return t
}

func breakdown(r *runner) *Table {
	n := r.Windows / 8
	t := &Table{Title: "Breakdown", Heading: "Scenario", Columns: []string{"Radius above 0", "Median radius", "Median witness", "Witness within the radius", "breakdown holds"}, Note: fmt.Sprintf(
		"%d attacks of each, with one resource falsified by an adversary who knows the telemetry. No witness may lie within the radius. "+
			"The certificate holds only if each hop is counter-free or the radius is one that a counter resolves.", n)}
	for i, name := range []string{"plain", "heavy", "regimes", "exhaustion"} {
		var radii, witnesses []float64
		results := each(r, named(name), 61+i, n, func(s *simulate.Scenario) (c certs.Breakdown, _ error) {
			a, err := engine.Attribute(r.ctx, s.Window, engine.Options{})
			if err != nil {
				return c, err
			}
			witness, err := certs.SearchWitness(r.ctx, a, 1)
			if err != nil {
				return c, err
			}
			set, err := certs.Compute(r.ctx, a, certs.Options{Witness: witness})
			if err != nil {
				return c, err
			}
			return set.Breakdown, nil
		})
		results = slices.DeleteFunc(results, func(c certs.Breakdown) bool { return c.Status == certs.NotApplicable })
		for _, c := range results {
			if radii = append(radii, c.Proved); c.Witness != nil {
				witnesses = append(witnesses, *c.Witness)
			}
		}
		with := func(status certs.Status) Figure {
			return proportion(count(results, func(c certs.Breakdown) bool { return c.Status == status }), len(results))
		}
		positive := proportion(count(radii, func(radius float64) bool { return radius > 0 }), len(radii))
		t.add(name, positive, median(radii), median(witnesses), with(certs.Fails), with(certs.Holds))
	}
	return t
}

// train returns a model learned from n windows, and its parameters as a vector.
func (r *runner) train(configs []simulate.Config, offset, n int, lambda float64) (*engine.Model, []float64) {
	set := calibrate.NewSet()
	for _, s := range each(r, configs, offset, n, func(s *simulate.Scenario) (*simulate.Scenario, error) { return s, nil }) {
		if r.err = set.Add(r.ctx, s.Window, s.Path); r.err != nil {
			break
		}
	}
	if r.err != nil {
		return nil, nil
	}
	var model *engine.Model
	if model, r.err = set.Fit(r.ctx, calibrate.Options{Name: r.name, TrainedOn: "Simulated windows", Lambda: lambda}); r.err != nil {
		return nil, nil
	}
	theta := []float64{model.Theta.Omega}
	for _, resource := range model.Theta.Resources[:len(model.Theta.Resources)-1] {
		theta = append(theta, resource.Weight, resource.Threshold)
	}
	return model, theta
}

func convergence(r *runner) *Table {
	const lambda = 0.01
	rounds, large := r.Windows/10, 20*r.Windows
	t := &Table{Title: "Convergence", Heading: "Training windows", Columns: []string{"Radius not vacuous", "… and covers", "Median radius", "Median distance"}, Note: fmt.Sprintf(
		"%d models of each size, against the θ of %d windows, all at the penalty %v. The stated coverage is 0.95.", rounds, large, lambda)}
	configs := append(allFamilies(), named("quiet", "side-channel")...)
	_, limit := r.train(configs, 100, large, lambda)
	for size, windows := range []int{300, 800} {
		var radii, distances []float64
		covered := 0
		for round := 0; round < rounds && r.err == nil; round++ {
			model, theta := r.train(configs, 101+size*rounds+round, windows, lambda)
			var distance float64
			for i := range theta {
				distance = math.Hypot(distance, theta[i]-limit[i])
			}
			if model != nil && model.Calibration.Radius < 1 {
				if radii, distances = append(radii, model.Calibration.Radius), append(distances, distance); distance <= model.Calibration.Radius {
					covered++
				}
			}
		}
		t.add(windows, proportion(len(radii), rounds), proportion(covered, len(radii)), median(radii), median(distances))
	}
	return t
}

func segments(r *runner) *Table {
	t := &Table{Title: "Segments and KS", Heading: "Scenario", Columns: []string{"segments holds", "ks holds", "Median KS bound", "A failed check is listed"}, Note: fmt.Sprintf(
		"%d attacks of each. `segments` judges the tests that the path rests on, or all if there is no path, and lists every failed check. It should hold on the eight families. "+
			"`random-walk` and `break` have one bad slice off the path, which should be listed and leave it holding. On the last row it should fail.", r.Windows)}
	row := func(label, name string, offset int, options engine.Options) {
		sets := each(r, named(name), offset, r.Windows, func(s *simulate.Scenario) (*certs.Set, error) {
			_, set, err := r.certify(s.Window, options)
			return set, err
		})
		var bounds []float64
		for _, set := range sets {
			if set.KS.Status != certs.NotApplicable {
				bounds = append(bounds, set.KS.Bound)
			}
		}
		t.add(label, proportion(count(sets, func(s *certs.Set) bool { return s.Segments.Status == certs.Holds }), len(sets)),
			proportion(count(sets, func(s *certs.Set) bool { return s.KS.Status == certs.Holds }), len(bounds)), median(bounds),
			proportion(count(sets, func(s *certs.Set) bool { return s.Segments.Failed > 0 }), len(sets)))
	}
	for i, name := range append(simulate.Families(), "random-walk", "break") {
		row(name, name, 70+i, engine.Options{})
	}
	row("regimes, with no change points", "regimes", 80, engine.Options{Segments: engine.SegmentsOff})
	return t
}
