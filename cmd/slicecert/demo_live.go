package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"os"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/slicecert/slicecert/audit/verify"
	"github.com/slicecert/slicecert/cmd/slicecert/internal/live"
	"github.com/slicecert/slicecert/cmd/slicecert/internal/screen"
)

// runLive runs the demo on real processes. With JSON on standard output, the story goes to
// standard error if someone is watching that.
func runLive(cmd *cobra.Command, seed uint64, asJSON bool) error {
	if !cmd.Flags().Changed("seed") {
		seed = uint64(rand.Uint32())
	}
	ctx, stop := untilHangUp(cmd.Context())
	defer stop()
	out, shown := cmd.OutOrStdout(), cmd.OutOrStdout()
	if asJSON {
		if shown = cmd.ErrOrStderr(); !isTerminal(shown) {
			shown = io.Discard
		}
	}
	result, err := live.Run(ctx, seed, rigCommand, screenFor(shown).Show)
	if _, failed := errors.AsType[*verify.Failure](err); failed {
		return withExit(exitUnverified, err)
	} else if err != nil {
		return withRigHint(err)
	}
	if asJSON {
		err = printJSON(out, result)
	} else if result.Failure == "" {
		err = printLiveResult(out, result)
	}
	if result.Failure != "" {
		return cmp.Or(err, errors.New(result.Failure))
	}
	return err
}

func screenFor(w io.Writer) *screen.Screen {
	s := &screen.Screen{Out: w, Colour: styleFor(w).colour}
	if isTerminal(w) && os.Getenv("TERM") != "dumb" {
		s.Size = func() (width, height int) {
			// Without a size there is no room for a chart.
			width, height, _ = term.GetSize(int(w.(*os.File).Fd()))
			return width, height
		}
	}
	return s
}

func printLiveResult(w io.Writer, r *live.Result) error {
	ms := func(x *float64) string {
		if x == nil {
			return "unknown"
		}
		return fmt.Sprintf("%.2f ms", *x)
	}
	_, err := fmt.Fprintf(w, "\n%s\nThe others' latency: usual %s, attacked %s, after %s.\n",
		styleFor(w).bold(fmt.Sprintf("%s was throttled %.1f s after it began to mine.", *r.Throttled, *r.SecondsToThrottle)),
		ms(r.Latency.Usual), ms(r.Latency.Attacked), ms(r.Latency.After))
	return err
}
