package main

import (
	"errors"
	"fmt"
	"io"
	"net/url"
	"strconv"

	"github.com/spf13/cobra"

	"github.com/relayd/relayd/gateway/relaydv1"
	"github.com/relayd/relayd/internal/sync/event"
)

const limitUsage = "most `tuples` of each kind to list; the counts are always whole"

func newReconcileCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "reconcile SNAPSHOT|- --as-of TIME",
		Short: "Compare the tuples with the application's full state, and mend them",
		Long: "Compare the tuples with a snapshot: the application's full state within a scope, as a file of events.\n" +
			"--apply adds what is missing and removes what is extra. It spares direct writes and whatever is newer\n" +
			"than the snapshot. Without it, the exit status is 1 if there is something to mend.",
		Example: "  relayd reconcile state.ndjson --as-of 2026-03-01T02:00:00Z --pack sites\n" +
			"  relayd reconcile groups.ndjson --as-of 2026-03-01T02:00:00Z --type user_group --apply",
		Args: oneEventFile,
	}
	server, flags := newRemote(cmd), cmd.Flags()
	asOf := flags.String("as-of", "", "RFC 3339 `time` such that the snapshot holds every change stamped before it; early is safe, late is not")
	packs := flags.StringSlice("pack", nil, "`name` of a pack whose types the snapshot covers (default: all packs)")
	types := flags.StringSlice("type", nil, "resource `type` that the snapshot covers (default: all of the packs')")
	apply := flags.Bool("apply", false, "mend the differences")
	allowMass := flags.Bool("allow-mass-deletion", false, "apply a snapshot even if it is empty or deletes a large share of the tuples")
	limit := flags.Int("limit", 100, limitUsage)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if *asOf == "" {
			return errors.New("--as-of is required: a time such that the snapshot holds every change stamped before it, such as 2026-03-01T02:00:00Z")
		}
		if _, err := event.ParseTime(*asOf); err != nil {
			return fmt.Errorf("--as-of: %w", err)
		}
		file, err := openEventFile(cmd, args[0])
		if err != nil {
			return err
		}
		query := url.Values{
			"as_of": {*asOf}, "pack": *packs, "type": *types, "limit": {strconv.Itoa(*limit)},
			"apply": {strconv.FormatBool(*apply)}, "allow_mass_deletion": {strconv.FormatBool(*allowMass)},
		}
		var response relaydv1.ReconcileResponse
		answer, err := server.post(cmd.Context(), "/v1/reconcile/snapshot?"+query.Encode(), "application/x-ndjson", file)
		if err == nil {
			err = decodeAnswer(answer, &response)
		}
		if file.close(); err != nil {
			return err
		}
		if !server.json {
			printReconciled(cmd.OutOrStdout(), &response)
		} else if err := printJSON(cmd.OutOrStdout(), &response); err != nil {
			return err
		}
		if !response.GetApplied() && response.GetMissing()+response.GetExtra()+response.GetChanged() > 0 {
			return errNo
		}
		return nil
	}
	return cmd
}

func printDifferences(out io.Writer, differences []*relaydv1.Difference, total int32) {
	for _, d := range differences {
		if d.GetSpared() == "" {
			fmt.Fprintf(out, "%-8s %s\n", d.GetKind(), tupleText(d.GetTuple()))
		} else {
			fmt.Fprintf(out, "%-8s %s (%s, but %s)\n", "spared", tupleText(d.GetTuple()), d.GetKind(), d.GetSpared())
		}
	}
	if more := int(total) - len(differences); more > 0 {
		fmt.Fprintf(out, "and %d more; raise --limit to see them\n", more)
	}
}

func printReconciled(out io.Writer, r *relaydv1.ReconcileResponse) {
	toMend := r.GetMissing() + r.GetExtra() + r.GetChanged()
	printDifferences(out, r.GetDifferences(), toMend+r.GetSpared())
	fmt.Fprintf(out, "The snapshot has %s from %s, and the ledger %d: %d missing, %d extra, %d changed, %d spared.\n",
		counted(r.GetSnapshotTuples(), "tuple"), counted(r.GetEvents(), "event"), r.GetLedgerTuples(), r.GetMissing(), r.GetExtra(), r.GetChanged(), r.GetSpared())
	if r.GetOutOfScope() > 0 {
		fmt.Fprintf(out, "Passed over: %s outside the scope.\n", counted(r.GetOutOfScope(), "tuple"))
	}
	switch {
	case r.GetApplied():
		fmt.Fprintln(out, "Applied.")
	case r.GetMassDeletion() != "":
		fmt.Fprintf(out, "Nothing was changed. --apply would need --allow-mass-deletion, because %s.\n", r.GetMassDeletion())
	case toMend > 0:
		fmt.Fprintln(out, "Nothing was changed. --apply mends this.")
	}
}
