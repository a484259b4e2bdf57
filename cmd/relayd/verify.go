package main

import (
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"

	"github.com/relayd/relayd/gateway/relaydv1"
)

func newVerifyCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "verify",
		Short: "Compare the ledger with SpiceDB, and mend either",
		Long: "Compare the ledger with SpiceDB: its cursor, the packs' definitions, and the tuples on their types.\n" +
			"Other definitions and their tuples are left alone. The exit status is 1 if they differ at the end.\n" +
			"While a repair or an adoption runs, no replica answers questions.",
		Example: "  relayd verify\n  relayd verify --repair   # after SpiceDB was wiped or restored\n  relayd verify --adopt    # to move in on a SpiceDB that has tuples",
		Args:    cobra.NoArgs,
	}
	server, request := newRemote(cmd), &relaydv1.VerifyRequest{}
	cmd.Flags().BoolVar(&request.Repair, "repair", false, "make SpiceDB match the ledger, deleting its extra tuples")
	cmd.Flags().BoolVar(&request.Adopt, "adopt", false, "take SpiceDB's extra tuples into the ledger, and repair what else differs")
	cmd.Flags().Int32Var(&request.Limit, "limit", 100, limitUsage)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		var response relaydv1.VerifyResponse
		if err := server.call(cmd.Context(), "/v1/verify", request, &response); err != nil {
			return err
		}
		if !server.json {
			printVerified(cmd.OutOrStdout(), &response, request.GetAdopt())
		} else if err := printJSON(cmd.OutOrStdout(), &response); err != nil {
			return err
		}
		if !response.GetMatches() {
			return errNo
		}
		return nil
	}
	return cmd
}

func printVerified(out io.Writer, r *relaydv1.VerifyResponse, adopting bool) {
	printDifferences(out, r.GetDifferences(), r.GetMissing()+r.GetExtra()+r.GetChanged())
	if r.GetCursorProblem() != "" {
		fmt.Fprintf(out, "Cursor: %s.\n", r.GetCursorProblem())
	}
	if len(r.GetDefinitions()) > 0 {
		fmt.Fprintf(out, "Definitions that SpiceDB lacks or has in another form: %s.\n", strings.Join(r.GetDefinitions(), ", "))
	}
	fmt.Fprintf(out, "The ledger has %s, and SpiceDB %d: %d missing, %d extra, %d changed.\n",
		counted(r.GetLedgerTuples(), "tuple"), r.GetSpicedbTuples(), r.GetMissing(), r.GetExtra(), r.GetChanged())
	if r.GetForeignTuples() > 0 {
		fmt.Fprintf(out, "Left alone: %s of types that are not the packs'.\n", counted(r.GetForeignTuples(), "tuple"))
	}
	switch {
	case r.GetRepaired() && adopting:
		fmt.Fprintf(out, "Adopted %s, not counting mirrors or any that an event had removed. SpiceDB matches the ledger now.\n", counted(r.GetAdopted(), "tuple"))
	case r.GetRepaired():
		fmt.Fprintln(out, "Repaired. SpiceDB matches the ledger now.")
	case r.GetMatches():
		fmt.Fprintln(out, "SpiceDB matches the ledger.")
	case r.GetExtra() > 0:
		fmt.Fprintln(out, "Nothing was changed. --repair makes SpiceDB match, and deletes the extra tuples; --adopt keeps them.")
	default:
		fmt.Fprintln(out, "Nothing was changed. --repair makes SpiceDB match.")
	}
}
