package main

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/slicecert/slicecert/certs/evaluate"
	"github.com/slicecert/slicecert/engine"
)

func init() { register(newEvaluateCommand) }

type evaluateFlags struct {
	in          windowInput
	method      methodFlags
	options     evaluate.Options
	experiments []string
	average     time.Duration
	plots       string
	asJSON      bool
}

func newEvaluateCommand() *cobra.Command {
	f := new(evaluateFlags)
	cmd := &cobra.Command{
		Use:   "evaluate [FOLDER...]",
		Short: "Score labelled windows, or rerun the paper's experiments on the simulator",
		Long: `Scores the windows in each FOLDER against their truth: links, paths and
culprits, the last beside a plain rule. With no folder it runs experiments on
the simulator, and tries to break the certificates; all of them take tens of
minutes. Tables are Markdown, with 95% intervals.

` + labelledHelp + "\n\n" + wrapPoint("Experiments: ", strings.Join(evaluate.Experiments(), ", ")+"."),
		Example: `  slicecert evaluate windows --method da-gc/1
  slicecert evaluate windows --average 1s
  slicecert evaluate --experiment families,baselines --windows 100
  slicecert evaluate --plots docs/images`,
		RunE: f.run,
	}
	f.in.addFlags(cmd)
	f.method.addEngineFlags(cmd)
	cmd.Flags().DurationVar(&f.average, "average", 0, "first average each window of a folder to one sample in this `interval`, such as 1s")
	cmd.Flags().StringSliceVar(&f.experiments, "experiment", nil, "run only the experiments with these `names`")
	cmd.Flags().IntVar(&f.options.Windows, "windows", 400, "how many `windows` go into each row of an experiment")
	cmd.Flags().Uint64Var(&f.options.Seed, "seed", evaluate.DefaultSeed, "the experiments' first `seed`")
	cmd.Flags().StringVar(&f.plots, "plots", "", "draw the experiments' plots in this `folder`")
	cmd.Flags().BoolVar(&f.asJSON, "json", false, "print each table as a line of JSON")
	return cmd
}

func (f *evaluateFlags) run(cmd *cobra.Command, dirs []string) error {
	if err := f.method.load(); err != nil {
		return err
	}
	for _, flag := range []string{"method", "profile", "segments", "alpha", "own-lags", "source-lags", "model", "average"} {
		if len(dirs) == 0 && cmd.Flags().Changed(flag) {
			return fmt.Errorf("--%s is for scoring a folder; the experiments choose their own methods", flag)
		}
	}
	if cmd.Flags().Changed("average") && f.average <= 0 {
		return errors.New("--average must be above 0")
	}
	for _, dir := range dirs {
		if err := f.scoreFolder(cmd, dir); err != nil {
			return err
		}
	}
	if len(dirs) == 0 && f.experiments == nil {
		f.experiments = evaluate.Experiments()
	}
	f.options.Progress = func(stage string, done, total int) { showProgress(cmd.ErrOrStderr(), stage, done, total) }
	for _, name := range f.experiments {
		table, err := evaluate.Run(cmd.Context(), name, f.options)
		if err == nil {
			err = f.print(cmd, table)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (f *evaluateFlags) scoreFolder(cmd *cobra.Command, dir string) error {
	scorer := evaluate.Scorer{Options: f.method.options, Average: f.average}
	err := forEachLabelled(cmd, &f.in, dir, func(w *engine.Window, truth truthLine) error {
		return scorer.AddTruth(cmd.Context(), safe(truth.family()), w, evaluate.Truth{Path: truth.Path, Culprits: truth.culprits()})
	})
	if err != nil {
		return err
	}
	return f.print(cmd, scorer.Table(safe(dir)))
}

func (f *evaluateFlags) print(cmd *cobra.Command, t *evaluate.Table) error {
	out, svg := cmd.OutOrStdout(), t.SVG()
	if f.plots != "" && svg != nil {
		if err := errors.Join(os.MkdirAll(f.plots, 0o777), os.WriteFile(filepath.Join(f.plots, t.Name+".svg"), svg, 0o666)); err != nil {
			return err
		}
	}
	if f.asJSON {
		return printJSONLine(out, t)
	}
	_, err := fmt.Fprintln(out, t.Markdown())
	return err
}
