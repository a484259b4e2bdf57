package main

import (
	"fmt"
	"io"
	"strconv"
	"strings"
	"unicode"

	"github.com/spf13/cobra"
	"google.golang.org/protobuf/encoding/protojson"
	"google.golang.org/protobuf/types/known/structpb"

	"github.com/relayd/relayd/gateway/relaydv1"
)

func questionCommands() []*cobra.Command {
	return []*cobra.Command{newCheckCommand(), newLookupCommand(), newPermissionsCommand()}
}

// An asker holds the flags that every question has.
type asker struct {
	*remote
	subjectRelation string
	context         contextValue
	token           string
	fullyConsistent bool
}

// newAsker gives a command the flags of a question, and completes its arguments from the server's model.
func newAsker(cmd *cobra.Command, arguments ...argumentKind) *asker {
	a := &asker{remote: newRemote(cmd)}
	flags := cmd.Flags()
	flags.StringVar(&a.subjectRelation, "subject-relation", "", "ask about the subject's holders of this `relation` as a whole, such as a group's member")
	flags.Var(&a.context, "context", "values for the parameters of caveats, as a `JSON` object")
	flags.StringVar(&a.token, "token", "", "answer at least as freshly as this `token` of an earlier answer or write")
	flags.BoolVar(&a.fullyConsistent, "fully-consistent", false, "have SpiceDB answer at its head")
	cmd.Args = func(cmd *cobra.Command, args []string) error {
		if len(args) != len(arguments) {
			example, _, _ := strings.Cut(strings.TrimSpace(cmd.Example), "\n")
			return fmt.Errorf("want%s, as in: %s", strings.TrimPrefix(cmd.Use, cmd.Name()), example)
		}
		return nil
	}
	cmd.ValidArgsFunction = a.completeArguments(arguments)
	return a
}

// A contextValue is the flag that holds a question's context.
type contextValue struct{ values *structpb.Struct }

func (*contextValue) Type() string { return "JSON" }

func (c *contextValue) String() string {
	if c.values == nil {
		return ""
	}
	return protojson.Format(c.values)
}

func (c *contextValue) Set(text string) error {
	c.values = &structpb.Struct{}
	if protojson.Unmarshal([]byte(text), c.values) != nil {
		return fmt.Errorf("want a JSON object, such as %s", `{"ip":"10.0.0.7"}`)
	}
	return nil
}

func newCheckCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "check SUBJECT PERMISSION RESOURCE",
		Short: "Ask whether a subject has a permission on a resource",
		Long:  "Ask whether a subject has a permission on a resource.\n\nThe exit status is 0 if allowed, 1 if denied and 2 on an error. An answer that depends on\nmissing context is a denial.",
		Example: `  relayd check user:ana read project:rehab
  relayd check user_group:rehab-team user project:rehab --subject-relation member
  relayd check user:ana read project:rehab --context '{"ip":"10.0.0.7"}' --json`,
	}
	a := newAsker(cmd, subjectArgument, permissionArgument, resourceArgument)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		var answer relaydv1.CheckResponse
		err := a.call(cmd.Context(), "/v1/check", &relaydv1.CheckRequest{
			Subject: args[0], Permission: args[1], Resource: args[2],
			SubjectRelation: a.subjectRelation, Context: a.context.values, Token: a.token, FullyConsistent: a.fullyConsistent,
		}, &answer)
		if err != nil {
			return err
		}
		if a.json {
			err = printJSON(cmd.OutOrStdout(), &answer)
		} else {
			_, err = fmt.Fprintln(cmd.OutOrStdout(), verdictOf(&answer))
		}
		if err == nil && !answer.GetAllowed() {
			return errNo
		}
		return err
	}
	return cmd
}

func verdictOf(answer *relaydv1.CheckResponse) string {
	if missing := answer.GetMissingContext(); len(missing) > 0 {
		return "denied: it depends on " + strings.Join(missing, ", ") + ", which --context can give"
	}
	if answer.GetAllowed() {
		return "allowed"
	}
	return "denied"
}

func newPermissionsCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "permissions SUBJECT RESOURCE",
		Short:   "List every permission that a subject has on a resource",
		Example: "  relayd permissions user:ana project:rehab",
	}
	a := newAsker(cmd, subjectArgument, resourceArgument)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		var answer relaydv1.PermissionsResponse
		err := a.call(cmd.Context(), "/v1/permissions", &relaydv1.PermissionsRequest{
			Subject: args[0], Resource: args[1],
			SubjectRelation: a.subjectRelation, Context: a.context.values, Token: a.token, FullyConsistent: a.fullyConsistent,
		}, &answer)
		if err != nil {
			return err
		}
		if a.json {
			return printJSON(cmd.OutOrStdout(), &answer)
		}
		noteConditional(cmd.ErrOrStderr(), answer.GetConditionalPermissions())
		return printLines(cmd.OutOrStdout(), displayIDs(answer.GetPermissions()))
	}
	return cmd
}

func noteConditional(out io.Writer, names []string) {
	if len(names) > 0 {
		fmt.Fprintln(out, "not listed, since they depend on --context:", strings.Join(displayIDs(names), ", "))
	}
}

func printLines(out io.Writer, lines []string) error {
	if len(lines) == 0 {
		return nil
	}
	_, err := fmt.Fprintln(out, strings.Join(lines, "\n"))
	return err
}

// displayIDs quotes the IDs that would read as several lines, steer a terminal, or pass for a quoted one.
func displayIDs(ids []string) []string {
	shown := make([]string, len(ids))
	for i, id := range ids {
		if shown[i] = id; strings.HasPrefix(id, `"`) || strings.ContainsFunc(id, unicode.IsControl) {
			shown[i] = strconv.Quote(id)
		}
	}
	return shown
}
