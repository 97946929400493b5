// Replay is the program that mutate builds on the rewritten code. Its arguments
// are a corpus and some of its cases. It replays them in order until one fails.
//
// It prints a line of JSON when it has started and after each case that passes,
// which lists the mutants reached since the line before.
package main

import (
	"context"
	"encoding/json"
	"fmt"
	"os"

	"github.com/slicecert/slicecert/testvectors/internal/corpus"
	"github.com/slicecert/slicecert/testvectors/internal/mutate/chosen"
)

func main() {
	c, out := corpus.Corpus{Dir: os.Args[1]}, json.NewEncoder(os.Stdout)
	out.Encode(chosen.Reached())
	for _, name := range os.Args[2:] {
		if _, err := c.Replay(context.Background(), name); err != nil {
			fmt.Fprintf(os.Stderr, "%s: %v\n", name, err)
			os.Exit(1)
		}
		out.Encode(chosen.Reached())
	}
}
