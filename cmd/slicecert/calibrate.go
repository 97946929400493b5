package main

import (
	"encoding/json"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"github.com/slicecert/slicecert/engine"
	"github.com/slicecert/slicecert/engine/calibrate"
)

func init() { register(newCalibrateCommand) }

func newCalibrateCommand() *cobra.Command {
	var (
		in      windowInput
		options calibrate.Options
		out     string
		set     = calibrate.NewSet()
	)
	cmd := &cobra.Command{
		Use:   "calibrate FOLDER... --out MODEL",
		Short: "Learn a model's parameters from labelled windows",
		Long: `Learns the parameters that order the paths, with cross-validation and a
bootstrap radius, and writes a model file for --model.

` + labelledHelp,
		Example: `  slicecert simulate plain onset --count 100 --out training
  slicecert calibrate training --out model.json --trained-on "Simulated windows"
  slicecert attribute --model model.json window.json`,
		Args: cobra.MinimumNArgs(1),
		RunE: func(cmd *cobra.Command, dirs []string) error {
			add := func(w *engine.Window, truth truthLine) error { return set.Add(cmd.Context(), w, truth.Path) }
			for _, dir := range dirs {
				if err := forEachLabelled(cmd, &in, dir, add); err != nil {
					return err
				}
			}
			model, err := set.Fit(cmd.Context(), options)
			if err != nil {
				return err
			}
			data, err := json.MarshalIndent(model, "", "  ")
			if err != nil {
				return err
			}
			if err := os.WriteFile(out, append(data, '\n'), 0o666); err != nil {
				return err
			}
			printModel(cmd.OutOrStdout(), out, model)
			return nil
		},
	}
	in.addFlags(cmd)
	addVersionFlag(cmd, &set.Method)
	cmd.Flags().StringVar(&out, "out", "", "the model `file` to write")
	cmd.Flags().StringVar(&options.Name, "name", "custom", "the model's `name` in reports")
	cmd.Flags().StringVar(&options.TrainedOn, "trained-on", "Labelled windows that the operator supplied", "where the windows come from, in `words` that reports repeat")
	cmd.Flags().Float64Var(&options.Lambda, "lambda", 0, "the `penalty` on the parameters (default: by cross-validation)")
	cobra.CheckErr(cmd.MarkFlagRequired("out"))
	return cmd
}

func printModel(w io.Writer, file string, m *engine.Model) {
	c := m.Calibration
	fmt.Fprintf(w, "Wrote %s, learned from %d windows.\n  Digest   %s\n", safe(file), c.Windows, m.Digest())
	fmt.Fprintf(w, "  Omega    %v, under the penalty %v\n  Radius   %v at %.0f%% confidence\n", m.Theta.Omega, c.Lambda, c.Radius, 100*c.Confidence)
	if c.Radius >= 1 {
		fmt.Fprintln(w, "  That radius promises nothing, so the convergence certificate will be vacuous. Add windows.")
	}
	if len(c.WeaklyIdentified) > 0 {
		fmt.Fprintln(w, wrapPoint("  ", "The windows say little about: "+strings.Join(c.WeaklyIdentified, ", ")+"."))
	}
}
