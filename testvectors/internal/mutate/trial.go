package main

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"time"

	"github.com/slicecert/slicecert/testvectors/internal/corpus"
	"github.com/slicecert/slicecert/testvectors/internal/mutate/chosen"
)

// A bench runs mutants against a corpus.
type bench struct {
	binary, dir string
	// reaching has the cases in which each mutant's value is used.
	reaching map[int][]string
	// lastKill has the last mutant that each case killed.
	lastKill map[string]int
	// patience is the time after which a mutant is taken to loop for ever.
	patience time.Duration
}

// newBench replays the corpus unchanged, to learn which cases reach which mutants.
func newBench(binary string, c *corpus.Corpus) (*bench, error) {
	b := &bench{binary: binary, dir: c.Dir, reaching: map[int][]string{}, lastKill: map[string]int{}}
	var names []string
	for _, k := range c.Cases {
		names = append(names, k.Name)
	}
	began := time.Now()
	cmd := b.command(context.Background(), 0, names)
	cmd.Stderr = os.Stderr
	out, err := cmd.Output()
	if err != nil {
		return nil, fmt.Errorf("the corpus fails with nothing changed: %w", err)
	}
	b.patience = 10 * time.Since(began)
	for i, line := range slices.Collect(bytes.Lines(out)) {
		var reached []int
		if err := json.Unmarshal(line, &reached); err != nil {
			return nil, err
		}
		for _, number := range reached {
			if i == 0 { // A package's variable may matter to any case.
				b.reaching[number] = slices.Clone(names)
			} else if !slices.Contains(b.reaching[number], names[i-1]) {
				b.reaching[number] = append(b.reaching[number], names[i-1])
			}
		}
	}
	return b, nil
}

func (b *bench) command(ctx context.Context, number int, cases []string) *exec.Cmd {
	cmd := exec.CommandContext(ctx, b.binary, append([]string{b.dir}, cases...)...)
	cmd.Env = append(os.Environ(), fmt.Sprintf("%s=%d", chosen.Variable, number), "GOMAXPROCS=1", "GOGC=800")
	return cmd
}

// try replays the cases that reach the mutant, starting with the latest to kill,
// as neighbouring mutants tend to fall to the same case. It returns "killed" or
// "hung" with the case that did it, or "survived", or "unreached".
func (b *bench) try(m *mutant) (fate, by string, err error) {
	cases := b.reaching[m.number]
	if len(cases) == 0 {
		return "unreached", "", nil
	}
	slices.SortStableFunc(cases, func(x, y string) int { return cmp.Compare(b.lastKill[y], b.lastKill[x]) })
	ctx, cancel := context.WithTimeout(context.Background(), b.patience)
	defer cancel()
	out, err := b.command(ctx, m.number, cases).Output()
	if err == nil {
		return "survived", "", nil
	} else if _, ran := err.(*exec.ExitError); !ran {
		return "", "", err
	}
	by = cases[min(max(bytes.Count(out, []byte("\n"))-1, 0), len(cases)-1)]
	if ctx.Err() != nil {
		return "hung", by, nil
	}
	b.lastKill[by] = m.number
	return "killed", by, nil
}
