package main

import (
	"errors"
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	"github.com/slicecert/slicecert/audit"
	"github.com/slicecert/slicecert/certs"
	"github.com/slicecert/slicecert/certs/private"
	"github.com/slicecert/slicecert/engine"
)

func init() {
	register(func() *cobra.Command {
		return group("budget", "Set and show the privacy budget of private runs", newBudgetSetCommand(), newBudgetShowCommand())
	})
}

func newBudgetSetCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use: "set --epsilon SUM --delta SUM", Short: "Limit the sums of ε and δ over all private runs", Args: cobra.NoArgs,
		Example: "  slicecert budget set --data DIR --epsilon 10 --delta 1e-4",
	}
	epsilon, delta := cmd.Flags().Float64("epsilon", 0, "the limit on the `sum` of ε"), cmd.Flags().Float64("delta", 0, "the limit on the `sum` of δ")
	cobra.CheckErr(errors.Join(cmd.MarkFlagRequired("epsilon"), cmd.MarkFlagRequired("delta")))
	return onAnyLedger(cmd, func(ledger *audit.Ledger, _ []string) error {
		b, err := ledger.SetBudget(cmd.Context(), *epsilon, *delta)
		return printBudget(cmd, b, err)
	})
}

func newBudgetShowCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "show", Short: "Show what private runs have spent", Args: cobra.NoArgs}
	return onLedger(cmd, func(ledger *audit.Ledger, _ []string) error {
		b, err := ledger.Budget(cmd.Context())
		return printBudget(cmd, b, err)
	})
}

func printBudget(cmd *cobra.Command, b *certs.Budget, err error) error {
	if err == nil {
		fmt.Fprintf(cmd.OutOrStdout(), "ε: spent %v of %v\nδ: spent %v of %v\n", b.EpsilonSpent, b.EpsilonLimit, b.DeltaSpent, b.DeltaLimit)
	}
	return err
}

// privateFlags ask for a private run.
type privateFlags struct {
	private.Request
	bounds []string
}

func (f *privateFlags) addFlags(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.Float64Var(&f.Epsilon, "epsilon", 0, "make a private run at this `ε`, paid from the budget")
	flags.Float64Var(&f.Delta, "delta", private.DefaultDelta, "a private run's `δ`")
	flags.StringArrayVar(&f.bounds, "bound", nil, "the most that a subscriber moves one sample, as `metric=bound`; repeat for each metric")
	flags.Float64Var(&f.Utilisation, "bound-utilisation", 0, "the same `bound` for each resource's utilisation")
	flags.IntVar(&f.Slices, "bound-slices", 1, "how many `slices` a subscriber can be in")
	flags.IntVar(&f.Samples, "bound-samples", 0, "how many `samples` of a series a subscriber can touch (default all)")
}

// request returns nil only if no flag asks for privacy, so that a forgotten
// --epsilon is an error and not an ordinary report.
func (f *privateFlags) request(cmd *cobra.Command) (r *private.Request, err error) {
	if !slices.ContainsFunc([]string{"epsilon", "delta", "bound", "bound-utilisation", "bound-slices", "bound-samples"}, cmd.Flags().Changed) {
		return nil, nil
	}
	if f.Delta == 0 {
		return nil, errors.New("--delta must be above 0: Gaussian noise cannot give pure ε-privacy")
	}
	f.Metrics, err = private.ParseBounds(f.bounds)
	return &f.Request, byFlag(err)
}

// byFlag names the flag behind a private request's bad field.
func byFlag(err error) error {
	flags := map[string]string{
		"private.epsilon": "epsilon", "private.delta": "delta", "private.metrics": "bound",
		"private.utilisation": "bound-utilisation", "private.slices": "bound-slices",
	}
	if e, ok := errors.AsType[*engine.InputError](err); ok && flags[e.Field] != "" {
		return fmt.Errorf("--%s: %s", flags[e.Field], e.Reason)
	}
	return err
}
