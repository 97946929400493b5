package main

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"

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
	plots       string
	asJSON      bool
}

func newEvaluateCommand() *cobra.Command {
	f := new(evaluateFlags)
	cmd := &cobra.Command{
		Use:   "evaluate [FOLDER...]",
		Short: "Score labelled windows, or rerun the paper's experiments on the simulator",
		Long: `Scores the windows in each FOLDER against their truth. With no folder it runs
experiments on the simulator, and tries to break the certificates; all of them
take some ten minutes. Tables are Markdown, with 95% intervals.

` + labelledHelp + "\n\n" + wrapPoint("Experiments: ", strings.Join(evaluate.Experiments(), ", ")+"."),
		Example: `  slicecert evaluate windows --profile paper
  slicecert evaluate --experiment families,baselines --windows 100
  slicecert evaluate --plots docs/images`,
		RunE: f.run,
	}
	f.in.addFlags(cmd)
	f.method.addEngineFlags(cmd)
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
	for _, flag := range []string{"method", "profile", "segments", "alpha", "own-lags", "source-lags", "model"} {
		if len(dirs) == 0 && cmd.Flags().Changed(flag) {
			return fmt.Errorf("--%s is for scoring a folder; the experiments choose their own methods", flag)
		}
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

// groupName matches the word that a file's name starts with, as in heavy-3.json.
var groupName = regexp.MustCompile(`^\pL+(-\pL+)*`)

func (f *evaluateFlags) scoreFolder(cmd *cobra.Command, dir string) error {
	scorer := evaluate.Scorer{Options: f.method.options}
	err := forEachLabelled(cmd, &f.in, dir, func(name string, w *engine.Window, truth []string) error {
		if name = groupName.FindString(name); name == "" {
			name = "windows"
		}
		return scorer.Add(cmd.Context(), name, w, truth)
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
