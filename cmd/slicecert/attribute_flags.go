package main

import (
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/slicecert/slicecert/engine"
)

const maxModelBytes = 1 << 20

// methodFlags are the choices of method that attribute and certify share.
type methodFlags struct {
	options   engine.Options // complete once load has run
	modelFile string
	channels  int
	witness   bool
}

func (f *methodFlags) addFlags(cmd *cobra.Command) {
	f.addEngineFlags(cmd)
	flags, o := cmd.Flags(), &f.options
	flags.BoolVar(&o.AllPairs, "all-pairs", false, "list every pair's test in the report")
	flags.IntVar(&f.channels, "channels", 1, "how many `resources` the breakdown certificate lets an adversary falsify")
	flags.BoolVar(&f.witness, "witness", false, "search for falsified utilisation that erases a hop (slow)")
}

// addEngineFlags adds only the flags that bear on the path.
func (f *methodFlags) addEngineFlags(cmd *cobra.Command) {
	f.channels = 1
	addVersionFlag(cmd, &f.options.Version)
	flags, o := cmd.Flags(), &f.options
	flags.StringVar((*string)(&o.Profile), "profile", string(engine.Robust), "the method's `profile`: robust, or paper for comparison")
	flags.StringVar((*string)(&o.Segments), "segments", string(engine.SegmentsAuto), "the `mode` of change detection: auto or off")
	flags.Float64Var(&o.Alpha, "alpha", 0.05, "the false discovery `rate` to hold")
	flags.IntVar(&o.OwnLags, "own-lags", 5, "how many `samples` of a slice's own past to condition on")
	flags.IntVar(&o.SourceLags, "source-lags", 5, "how many `samples` of the source's past to test")
	flags.StringVar(&f.modelFile, "model", "", "a model `file` from \"slicecert calibrate\" (default: the built-in one)")
	for name, choices := range map[string][]string{"profile": {"robust", "paper"}, "segments": {"auto", "off"}} {
		cobra.CheckErr(cmd.RegisterFlagCompletionFunc(name, cobra.FixedCompletions(choices, cobra.ShellCompDirectiveNoFileComp)))
	}
}

func addVersionFlag(cmd *cobra.Command, version *string) {
	cmd.Flags().StringVar(version, "method", engine.DefaultMethod, "the method's `version`: "+strings.Join(engine.Methods(), " or "))
	cobra.CheckErr(cmd.RegisterFlagCompletionFunc("method", cobra.FixedCompletions(engine.Methods(), cobra.ShellCompDirectiveNoFileComp)))
}

// load reads the model and checks the flags.
func (f *methodFlags) load() error {
	// The library takes zero for "the default", which nobody types to mean that.
	if o := f.options; o.Alpha == 0 || o.OwnLags == 0 || o.SourceLags == 0 || f.channels == 0 {
		return errors.New("--alpha, --own-lags, --source-lags and --channels must be above 0")
	}
	if e, ok := errors.AsType[*engine.InputError](f.options.Validate()); ok {
		return fmt.Errorf("--%s: %s", strings.NewReplacer("_", "-", "version", "method").Replace(e.Field), e.Reason)
	}
	return f.loadModel()
}

func (f *methodFlags) loadModel() (err error) {
	if f.modelFile != "" {
		f.options.Model, err = readParsed(f.modelFile, aModel, maxModelBytes, engine.ParseModel)
	}
	return err
}
