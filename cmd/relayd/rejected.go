package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/relayd/relayd/gateway/relaydv1"
)

func newRejectedCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "rejected",
		Short: "List, replay or discard the events that were rejected",
		Args:  cobra.NoArgs,
		RunE:  func(cmd *cobra.Command, _ []string) error { return cmd.Help() },
	}
	server := newRemote(cmd)
	cmd.AddCommand(newRejectedListCommand(server), newReplayCommand(server), newDiscardCommand(server))
	return cmd
}

// A rejectedChoice is the arguments and flags that choose among the rejected events.
type rejectedChoice struct {
	numbers       []int64
	id, eventType string
	all           bool
}

// chooseRejected declares them. A command that changes something must be told which events it is for.
func chooseRejected(cmd *cobra.Command, changes bool) *rejectedChoice {
	c := &rejectedChoice{}
	cmd.Flags().StringVar(&c.id, "id", "", "only the events with this `ID` of their own")
	cmd.Flags().StringVar(&c.eventType, "type", "", "only the events of this `type`")
	if changes {
		cmd.Flags().BoolVar(&c.all, "all", false, "every rejected event")
	}
	cmd.PreRunE = func(_ *cobra.Command, args []string) error {
		for _, arg := range args {
			number, err := strconv.ParseInt(strings.TrimPrefix(arg, "#"), 10, 64)
			if err != nil {
				return fmt.Errorf("%q is not a number from relayd rejected list; for an event's own ID, give --id", arg)
			}
			c.numbers = append(c.numbers, number)
		}
		if narrowed := len(args) > 0 || c.id != "" || c.eventType != ""; changes && narrowed == c.all {
			return errors.New("say which events: give numbers from relayd rejected list, --id or --type, or else --all")
		}
		return nil
	}
	return c
}

func newRejectedListCommand(server *remote) *cobra.Command {
	cmd := &cobra.Command{
		Use:     "list [NUMBER...]",
		Short:   "List the rejected events, oldest first; with numbers, show their bodies too",
		Example: "  relayd rejected list --removes\n  relayd rejected list 42",
	}
	choice := chooseRejected(cmd, false)
	removes := cmd.Flags().Bool("removes", false, "only those that would have removed something")
	limit := cmd.Flags().Int("limit", 1000, "most `events` to list")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		if *limit < 1 {
			return errors.New("--limit must be at least 1")
		}
		request := &relaydv1.ListRejectedRequest{Numbers: choice.numbers, Id: choice.id, Type: choice.eventType, Removes: *removes}
		list, err := listRejected(cmd.Context(), server, request, *limit)
		if err != nil {
			return err
		}
		if server.json {
			return printJSON(cmd.OutOrStdout(), list)
		}
		printRejected(cmd.OutOrStdout(), list, len(choice.numbers) > 0)
		return nil
	}
	return cmd
}

func listRejected(ctx context.Context, server *remote, request *relaydv1.ListRejectedRequest, limit int) (*relaydv1.ListRejectedResponse, error) {
	const pageSize = 1000
	var events []*relaydv1.RejectedEvent
	for {
		page := &relaydv1.ListRejectedResponse{}
		request.PageSize = int32(min(limit-len(events), pageSize))
		if err := server.call(ctx, "/v1/rejected/list", request, page); err != nil {
			return nil, err
		}
		events, request.PageToken = append(events, page.GetEvents()...), page.GetNextPageToken()
		if request.GetPageToken() == "" || len(events) >= limit {
			page.Events = events
			return page, nil
		}
	}
}

func printRejected(out io.Writer, list *relaydv1.ListRejectedResponse, bodies bool) {
	known := func(text string) string {
		if text == "" {
			return "?"
		}
		return plain(text)
	}
	for _, e := range list.GetEvents() {
		fmt.Fprintf(out, "%d  %s  id %s from %s, %s by %s", e.GetNumber(), known(e.GetType()), known(e.GetId()), known(e.GetSource()),
			e.GetReceived().AsTime().Format(time.RFC3339), plain(e.GetActor()))
		if e.GetRemoves() {
			fmt.Fprint(out, "  WOULD REMOVE")
		}
		fmt.Fprintf(out, "\n    %s\n", plain(e.GetReason()))
		if bodies {
			fmt.Fprintf(out, "    %s\n", plain(e.GetBody()))
		}
	}
	if list.GetNextPageToken() != "" {
		fmt.Fprintln(out, "More match; raise --limit to see them.")
	}
	fmt.Fprintf(out, "%s waiting, of which %d would have removed something\n", counted(list.GetWaiting(), "rejected event"), list.GetWaitingRemovals())
}

func newReplayCommand(server *remote) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "replay [NUMBER...]",
		Short: "Send rejected events again, under the packs in force",
		Long: "Send rejected events again, oldest first. Each keeps its first place in the order, so it cannot undo\n" +
			"what has happened since. The exit status is 1 if any was rejected again.",
		Example: "  relayd rejected replay --all\n  relayd rejected replay 42 --restamp",
	}
	choice := chooseRejected(cmd, true)
	restamp := cmd.Flags().Bool("restamp", false, "order the events as if they happened now, above all that has happened since they came")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		var response relaydv1.ReplayRejectedResponse
		request := &relaydv1.ReplayRejectedRequest{Numbers: choice.numbers, Id: choice.id, Type: choice.eventType, All: choice.all, Restamp: *restamp}
		if err := server.call(cmd.Context(), "/v1/rejected/replay", request, &response); err != nil {
			return err
		}
		out, again := cmd.OutOrStdout(), 0
		for _, result := range response.GetResults() {
			if result.GetOutcome() == "rejected" {
				again++
			}
			if !server.json {
				fmt.Fprintln(out, strings.TrimSpace(fmt.Sprintf("%d  %s  %s", result.GetNumber(), result.GetOutcome(), plain(result.GetReason()))))
			}
		}
		if !server.json {
			fmt.Fprintf(out, "%s replayed, %d rejected again\n", counted(len(response.GetResults()), "event"), again)
		} else if err := printJSON(out, &response); err != nil {
			return err
		}
		if again > 0 {
			return errNo
		}
		return nil
	}
	return cmd
}

func newDiscardCommand(server *remote) *cobra.Command {
	cmd := &cobra.Command{
		Use:     "discard [NUMBER...]",
		Short:   "Forget rejected events",
		Example: "  relayd rejected discard 42 43\n  relayd rejected discard --type cart.updated",
	}
	choice := chooseRejected(cmd, true)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		var response relaydv1.DiscardRejectedResponse
		request := &relaydv1.DiscardRejectedRequest{Numbers: choice.numbers, Id: choice.id, Type: choice.eventType, All: choice.all}
		if err := server.call(cmd.Context(), "/v1/rejected/discard", request, &response); err != nil {
			return err
		}
		if server.json {
			return printJSON(cmd.OutOrStdout(), &response)
		}
		fmt.Fprintln(cmd.OutOrStdout(), counted(response.GetDiscarded(), "event"), "discarded")
		return nil
	}
	return cmd
}
