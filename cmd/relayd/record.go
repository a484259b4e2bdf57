package main

import (
	"fmt"
	"io"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/spf13/cobra"
	"google.golang.org/protobuf/types/known/timestamppb"

	"github.com/relayd/relayd/gateway/relaydv1"
	"github.com/relayd/relayd/internal/paging"
	"github.com/relayd/relayd/internal/sync/event"
)

func recordCommands() []*cobra.Command {
	return []*cobra.Command{newExplainCommand(), newAuditCommand(), newBackupCommand(), newRestoreCommand()}
}

func newExplainCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "explain SUBJECT PERMISSION RESOURCE",
		Short:   "Show why a check is allowed or denied",
		Long:    "Show the rules and tuples that decide a check, and the event behind each tuple.\n\nThe exit status is that of check: 0 if allowed, 1 if denied and 2 on an error.",
		Example: "  relayd explain user:ana read project:rehab",
	}
	a := newAsker(cmd, subjectArgument, permissionArgument, resourceArgument)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		var answer relaydv1.ExplainResponse
		err := a.call(cmd.Context(), "/v1/explain", &relaydv1.ExplainRequest{
			Subject: args[0], Permission: args[1], Resource: args[2],
			SubjectRelation: a.subjectRelation, Context: a.context.values, Token: a.token, FullyConsistent: a.fullyConsistent,
		}, &answer)
		if err != nil {
			return err
		}
		if a.json {
			err = printJSON(cmd.OutOrStdout(), &answer)
		} else {
			_, err = io.WriteString(cmd.OutOrStdout(), answer.GetText())
		}
		if err == nil && !answer.GetAllowed() {
			return errNo
		}
		return err
	}
	return cmd
}

func newAuditCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "audit [OBJECT]",
		Short: "List what changed, when, and by which event and key",
		Long:  "List changes of tuples, newest first. With an object, only those that name it on either side.",
		Example: `  relayd audit user:ana
  relayd audit --resource project:rehab --since 24h
  relayd audit --subject user:ana --until 2026-03-01T00:00:00Z --json`,
		Args: cobra.MaximumNArgs(1),
	}
	r, request := newRemote(cmd), &relaydv1.AuditRequest{}
	flags := cmd.Flags()
	flags.StringVar(&request.Subject, "subject", "", "only tuples with this subject, as `type:id`")
	flags.StringVar(&request.Resource, "resource", "", "only tuples on this resource, as `type:id`")
	flags.Var(momentValue{&request.Since}, "since", "only changes from this `time` on, or in this long past, such as 24h")
	flags.Var(momentValue{&request.Until}, "until", "only changes before this `time`, or longer ago than this")
	limit := flags.Int("limit", paging.DefaultSize, "the most changes to list; 0 lists all")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		request.Object = strings.Join(args, "")
		var all relaydv1.AuditResponse
		for more := true; more; more = all.GetNextPageToken() != "" && len(all.GetChanges()) != *limit {
			request.PageSize, request.PageToken = paging.MaxSize, all.GetNextPageToken()
			if *limit != 0 {
				request.PageSize = int32(min(*limit-len(all.GetChanges()), paging.MaxSize))
			}
			var page relaydv1.AuditResponse
			if err := r.call(cmd.Context(), "/v1/audit", request, &page); err != nil {
				return err
			}
			all.Changes, all.NextPageToken = append(all.Changes, page.GetChanges()...), page.GetNextPageToken()
		}
		if r.json {
			return printJSON(cmd.OutOrStdout(), &all)
		}
		if all.GetNextPageToken() != "" {
			defer fmt.Fprintln(cmd.ErrOrStderr(), "there are more; --limit 0 lists all")
		}
		return printChanges(cmd.OutOrStdout(), all.GetChanges())
	}
	return cmd
}

func printChanges(out io.Writer, changes []*relaydv1.AuditChange) error {
	table := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "TIME\tCHANGE\tTUPLE\tEVENT\tSOURCE\tID\tBY")
	for _, c := range changes {
		t, e := c.GetTuple(), c.GetEvent()
		tuple := t.GetResource() + "#" + t.GetRelation() + "@" + t.GetSubject()
		if t.GetSubjectRelation() != "" {
			tuple += "#" + t.GetSubjectRelation()
		}
		fmt.Fprintln(table, strings.Join(displayIDs([]string{
			c.GetTime().AsTime().Format(time.RFC3339), c.GetChange(), tuple, e.GetType(), e.GetSource(), e.GetId(), e.GetActor(),
		}), "\t"))
	}
	return table.Flush()
}

// A momentValue is a flag that takes a time, or how long ago.
type momentValue struct{ to **timestamppb.Timestamp }

func (momentValue) Type() string   { return "time" }
func (momentValue) String() string { return "" }

func (m momentValue) Set(text string) error {
	at, err := event.ParseTime(text)
	if ago, durationErr := time.ParseDuration(text); durationErr == nil {
		at, err = time.Now().Add(-ago), nil
	}
	*m.to = timestamppb.New(at)
	return err
}
