// Measure prints the figures of docs/sites.md. In each round it simulates and certifies every
// site, each in a ledger of its own, and joins the receipts. It then replaces three sites'
// windows by those of an attack that crosses them, and joins again.
package main

import (
	"context"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"log"
	"math/rand/v2"
	"os"
	"path/filepath"
	"time"

	"github.com/slicecert/slicecert/audit"
	"github.com/slicecert/slicecert/audit/report"
	"github.com/slicecert/slicecert/audit/sites"
	"github.com/slicecert/slicecert/engine"
)

func main() {
	rounds := flag.Int("rounds", 60, "how many rounds to run of each model")
	seed := flag.Uint64("seed", 7, "the seed")
	flag.Parse()
	for i, m := range models {
		t := newTally()
		for round := range *rounds {
			f := &fleet{model: m, sites: 40, home: 50, guests: 10, rng: rand.New(rand.NewPCG(*seed, uint64(round*len(models)+i)))}
			if err := runRound(context.Background(), f, t); err != nil {
				log.Fatal(err)
			}
		}
		t.print(os.Stdout, m.name)
	}
}

// A round holds the sites' ledgers and their latest reports.
type round struct {
	*tally
	sites     []sites.Site
	ledgers   []*audit.Ledger // the last is the joiner's
	certified []*audit.Certified
}

func runRound(ctx context.Context, f *fleet, t *tally) (err error) {
	dir, err := os.MkdirTemp("", "slicecert-sites")
	if err != nil {
		return err
	}
	r := &round{tally: t, certified: make([]*audit.Certified, f.sites)}
	defer func() {
		for _, l := range r.ledgers {
			err = errors.Join(err, l.Close())
		}
		err = errors.Join(err, os.RemoveAll(dir))
	}()
	if err := r.open(ctx, dir, f.sites); err != nil {
		return err
	}
	for site := range f.sites {
		w, err := f.quietWindow(site)
		if err != nil {
			return err
		} else if err := r.certify(ctx, site, w); err != nil {
			return err
		}
	}
	if err := r.join(ctx, nil); err != nil {
		return err
	}
	a, err := f.newAttack()
	if err != nil {
		return err
	}
	for site, w := range a.windows {
		if err := r.certify(ctx, site, w); err != nil {
			return err
		}
	}
	return r.join(ctx, a.path)
}

func (r *round) open(ctx context.Context, dir string, count int) error {
	for i := range count + 1 {
		name := fmt.Sprintf("site-%02d", i)
		l, err := audit.Open(ctx, filepath.Join(dir, name), audit.Options{})
		if err != nil {
			return err
		}
		r.ledgers = append(r.ledgers, l)
		trust, err := l.Trust(ctx)
		if err != nil {
			return err
		} else if i < count {
			r.sites = append(r.sites, sites.Site{Name: name, Trust: trust, ClockErrorMS: new(float64(clockError.Milliseconds()))})
		}
	}
	return nil
}

func (r *round) certify(ctx context.Context, site int, w *engine.Window) error {
	began := time.Now()
	c, err := r.ledgers[site].Certify(ctx, audit.Request{Window: w})
	if err != nil {
		return err
	}
	r.sample("ms to certify a site", time.Since(began).Seconds()*1e3)
	r.certified[site] = c
	return errors.Join(r.size("kB of telemetry at a site", w), r.size("kB that leave a site", c.Receipt))
}

func (r *round) size(name string, v any) error {
	data, err := json.Marshal(v)
	r.sample(name, float64(len(data))/1e3)
	return err
}

// join scores the join against the true path, which is nil without an attack.
func (r *round) join(ctx context.Context, truth []string) error {
	began := time.Now()
	joiner, err := sites.NewJoiner(r.sites, report.Period{})
	for i := 0; i < len(r.sites) && err == nil; i++ {
		err = joiner.Add(r.sites[i].Name, r.certified[i].Receipt)
	}
	if err != nil {
		return err
	}
	joined, err := r.ledgers[len(r.sites)].Joins().Sign(ctx, joiner, "")
	if err != nil {
		return err
	}
	r.sample("ms to verify, join and log", time.Since(began).Seconds()*1e3)
	r.score(joined.Join, r.certified, truth)
	return r.size("kB of the join's receipt", joined.Receipt)
}
