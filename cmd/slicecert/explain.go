package main

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/slicecert/slicecert/audit/report"
	"github.com/slicecert/slicecert/audit/verify"
	"github.com/slicecert/slicecert/policies"
)

func init() { register(newExplainCommand) }

func newExplainCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "explain ID|RECEIPT",
		Short: "Say in plain language what a report means",
		Long: `Explain says what happened, in what order, how sure we are, what else could explain
it, and what would have changed the verdict. For what people have since made of
the verdict, use "slicecert review show".`,
		Example: `  slicecert explain ID --data DIR
  slicecert explain receipt.json --trust trust.json`,
		Args: cobra.ExactArgs(1),
	}
	data := addDataFlag(cmd)
	trust := cmd.Flags().String("trust", "", "the trust `file`, to explain a receipt offline")
	hide := cmd.Flags().Bool("hide-verdict", false, "leave the verdict out, so that you can judge first")
	asJSON := cmd.Flags().Bool("json", false, "print JSON")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		var r *report.Report
		var err error
		switch {
		case *trust != "":
			r, err = verifiedReport(args[0], *trust)
		case data.dir != "":
			r, err = loggedReport(cmd, data, args[0])
		default:
			err = errors.New("give --data with a report's ID, or --trust with a receipt")
		}
		if err != nil {
			return err
		}
		explanation := r.Explain()
		if *hide {
			explanation = policies.Explain(r.PolicyInput(), nil)
		}
		if *asJSON {
			return printJSON(cmd.OutOrStdout(), explanation)
		}
		fmt.Fprintf(cmd.OutOrStdout(), "Report %s, issued at %s\n\n", safe(r.ID), moment(r.IssuedAt))
		printExplanation(cmd.OutOrStdout(), explanation)
		return nil
	}
	return cmd
}

func verifiedReport(receiptFile, trustFile string) (*report.Report, error) {
	trust, err := readTrust(trustFile)
	if err != nil {
		return nil, err
	}
	receipt, err := readReceipt(receiptFile)
	if err != nil {
		return nil, err
	}
	result, err := verify.Receipt(receipt, trust)
	return result.Report, withExit(exitUnverified, err)
}

func loggedReport(cmd *cobra.Command, data *dataFlag, id string) (*report.Report, error) {
	ledger, err := data.openExisting(cmd.Context())
	if err != nil {
		return nil, err
	}
	defer ledger.Close()
	c, err := ledger.Get(cmd.Context(), id)
	if err != nil {
		return nil, withHint(err, `"slicecert ledger list" shows the IDs; for a receipt file, use --trust`)
	}
	return c.Report, nil
}
