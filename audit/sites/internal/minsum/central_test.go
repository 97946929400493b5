package minsum

import (
	"bytes"
	"encoding/json"
	"math"
	"math/rand/v2"
	"os"
	"os/exec"
	"slices"
	"strconv"
	"testing"
)

// A graph is the input of the engine's decoder.
type graph struct {
	Nodes int
	Edges []weighted
}

type weighted struct {
	From, To int
	Weight   float64
}

// centralPaths returns the edges of each graph's best path, by the engine's decoder.
func centralPaths(t *testing.T, graphs []graph) [][]int {
	var in bytes.Buffer
	for _, g := range graphs {
		if err := json.NewEncoder(&in).Encode(g); err != nil {
			t.Fatal(err)
		}
	}
	cmd := exec.Command("go", "run", "github.com/slicecert/slicecert/engine/internal/decode/oracle")
	cmd.Stdin, cmd.Stderr = &in, os.Stderr
	out, err := cmd.Output()
	if err != nil {
		t.Fatal(err)
	}
	paths, answers := make([][]int, len(graphs)), json.NewDecoder(bytes.NewReader(out))
	for i := range paths {
		if err := answers.Decode(&paths[i]); err != nil {
			t.Fatal(err)
		}
	}
	return paths
}

func TestWithoutTimesBestIsTheCentralDecodersPath(t *testing.T) {
	const seeds = 500
	graphs, got := make([]graph, seeds), make([][]int, seeds)
	for seed := range uint64(seeds) {
		rng, g := rand.New(rand.NewPCG(seed, 1)), &graphs[seed]
		g.Nodes = 3 + rng.IntN(20)
		sites := draw(rng, g.Nodes, 1+rng.IntN(g.Nodes+12), 1e9)
		var steps []Step
		for s, site := range sites {
			for h, hop := range site.Hops {
				site.Hops[h].Earliest, site.Hops[h].Latest = math.Inf(-1), math.Inf(1)
				from, _ := strconv.Atoi(hop.From)
				to, _ := strconv.Atoi(hop.To)
				g.Edges, steps = append(g.Edges, weighted{from, to, float64(-hop.Cost)}), append(steps, Step{s, h})
			}
		}
		path, _ := Best(sites)
		for _, step := range path.Steps {
			got[seed] = append(got[seed], slices.Index(steps, step))
		}
	}
	for seed, central := range centralPaths(t, graphs) {
		if !slices.Equal(got[seed], central) {
			t.Fatalf("seed %d: got the edges %v, and the central decoder %v", seed, got[seed], central)
		}
	}
}
