package evaluate

import (
	"cmp"
	"context"
	"fmt"
	"runtime"
	"strings"
	"sync"

	"golang.org/x/sync/errgroup"

	"github.com/slicecert/slicecert/engine"
	"github.com/slicecert/slicecert/engine/simulate"
)

// DefaultSeed is far from the seeds that the engine was tuned on and the default
// model trained on, which are all under 300,000.
const DefaultSeed = 1_000_000

// seedsApart separates the seeds of stages that must not share windows.
const seedsApart = 10_000_000

// Options size an experiment.
type Options struct {
	// Windows is how many go into each row, 400 by default. The slowest experiments
	// take a stated share of that.
	Windows int
	// Seed is the first of the seeds, DefaultSeed by default.
	Seed uint64
	// Progress, if set, is called as the windows of each stage are done.
	Progress func(stage string, done, total int)
}

var experiments = []struct {
	name string
	run  func(*runner) *Table
}{
	{"families", families}, {"baselines", baselines}, {"ablation", ablation}, {"attacks", attacks},
	{"false-positives", falsePositives}, {"regimes", regimes}, {"topology", topology}, {"drift", drift},
	{"counter-noise", counterNoise}, {"spoofing", spoofing}, {"privacy", privacyCost},
	{"path-error", pathError}, {"breakdown", breakdown}, {"convergence", convergence}, {"segments", segments},
	{"loads", loads}, {"oddities", oddities}, {"counter-free", counterFree}, {"load-error", loadError},
}

// Experiments lists the names that Run takes.
func Experiments() (names []string) {
	for _, e := range experiments {
		names = append(names, e.name)
	}
	return names
}

// Run carries out one experiment. The same options always give the same table.
func Run(ctx context.Context, name string, options Options) (*Table, error) {
	options.Windows, options.Seed = cmp.Or(options.Windows, 400), cmp.Or(options.Seed, DefaultSeed)
	if options.Windows < 8 || options.Windows > 5000 {
		return nil, &engine.InputError{Field: "windows", Reason: "must be from 8 to 5000"}
	}
	for _, e := range experiments {
		if e.name == name {
			r := &runner{Options: options, ctx: ctx, name: name}
			t := e.run(r)
			if t.Name = name; r.err != nil {
				return nil, r.err
			}
			return t, nil
		}
	}
	return nil, &engine.InputError{Field: "experiment", Reason: fmt.Sprintf("must be one of %s, not %q", strings.Join(Experiments(), ", "), name)}
}

// A runner keeps an experiment's first error, after which it does no more work.
type runner struct {
	Options
	ctx    context.Context
	name   string
	stages int
	err    error
}

// each simulates n windows, taking the configurations in turn, and returns what work
// makes of each. Stages with one offset see the same seeds, so rows are paired.
func each[T any](r *runner, configs []simulate.Config, offset, n int, work func(*simulate.Scenario) (T, error)) []T {
	if r.err != nil {
		return nil
	}
	r.stages++
	results, done := make([]T, n), 0
	var progress sync.Mutex
	report := func(more int) {
		progress.Lock()
		defer progress.Unlock()
		if done += more; r.Progress != nil {
			r.Progress(fmt.Sprintf("%s, stage %d", r.name, r.stages), done, n)
		}
	}
	report(0)
	g, ctx := errgroup.WithContext(r.ctx)
	g.SetLimit(runtime.GOMAXPROCS(0))
	for i := 0; i < n && ctx.Err() == nil; i++ {
		g.Go(func() error {
			defer report(1)
			seed := r.Seed + uint64(offset)*seedsApart + uint64(i)
			s, err := simulate.Run(configs[i%len(configs)], seed)
			if err == nil {
				results[i], err = work(s)
			}
			return err
		})
	}
	if r.err = cmp.Or(g.Wait(), r.ctx.Err()); r.err != nil {
		return nil
	}
	return results
}

// A scored is a finding beside the truth, without the window.
type scored struct {
	truth *simulate.Scenario
	finding
}

// find runs a method on n windows.
func (r *runner) find(m method, configs []simulate.Config, offset, n int) []scored {
	return each(r, configs, offset, n, func(s *simulate.Scenario) (scored, error) {
		f, err := m.find(r.ctx, s.Window)
		s.Window = nil
		return scored{s, f}, err
	})
}

// score runs a method on so many attacks and quiet windows, and adds it to the tallies.
func (r *runner) score(m method, configs []simulate.Config, offset, attacks, quiet int, tallies ...*tally) *tally {
	results := r.find(m, configs, 2*offset, attacks)
	if quiet > 0 {
		results = append(results, r.find(m, adjusted(configs, func(c *simulate.Config) { c.Attack = simulate.NoAttack }), 2*offset+1, quiet)...)
	}
	own := new(tally)
	for _, result := range results {
		for _, t := range append(tallies, own) {
			t.add(result.truth, result.finding)
		}
	}
	return own
}

// named returns the configurations of scenarios that are known to exist.
func named(names ...string) []simulate.Config {
	configs := make([]simulate.Config, len(names))
	for i, name := range names {
		var err error
		if configs[i], err = simulate.Named(name); err != nil {
			panic(err)
		}
	}
	return configs
}

func allFamilies() []simulate.Config { return named(simulate.Families()...) }

func adjusted(configs []simulate.Config, change func(*simulate.Config)) []simulate.Config {
	out := make([]simulate.Config, len(configs))
	for i, c := range configs {
		change(&c)
		out[i] = c
	}
	return out
}
