package main

import (
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"
	"google.golang.org/protobuf/proto"

	"github.com/relayd/relayd/gateway/relaydv1"
	"github.com/relayd/relayd/internal/paging"
)

func newLookupCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "lookup",
		Short:   "List what a subject can reach, or who can reach a resource",
		Example: "  relayd lookup resources user:ana read project\n  relayd lookup subjects project:rehab read user",
	}
	cmd.AddCommand(newLookupResourcesCommand(), newLookupSubjectsCommand())
	return cmd
}

// A pager says which part of a lookup to print. The zero pager prints all of it.
type pager struct {
	size  int32
	token string
}

func newPager(cmd *cobra.Command) *pager {
	p := &pager{}
	cmd.Flags().Int32Var(&p.size, "page-size", 0, "print one page of this `size` (default: every page)")
	cmd.Flags().StringVar(&p.token, "page-token", "", "start after the page that gave this `token`")
	return p
}

// A lookupAnswer is a page of either lookup.
type lookupAnswer interface {
	proto.Message
	GetIds() []string
	GetConditionalIds() []string
	GetTotal() int32
	GetNextPageToken() string
}

// each fetches the pages. Nothing is printed before the last, so a failure never leaves a shorter list.
func (p *pager) each(fetch func(size int32, token string) (next string, err error)) error {
	if p.size != 0 {
		_, err := fetch(p.size, p.token)
		return err
	}
	for token := p.token; ; {
		next, err := fetch(paging.MaxSize, token)
		if token = next; err != nil || next == "" {
			return err
		}
	}
}

func (a *asker) printLookup(cmd *cobra.Command, answer lookupAnswer, firstLines ...string) error {
	if a.json {
		return printJSON(cmd.OutOrStdout(), answer)
	}
	err := printLines(cmd.OutOrStdout(), append(firstLines, displayIDs(answer.GetIds())...))
	noteConditional(cmd.ErrOrStderr(), answer.GetConditionalIds())
	if next := answer.GetNextPageToken(); next != "" {
		fmt.Fprintf(cmd.ErrOrStderr(), "%d of %d; for more, add --page-token=%s\n", len(answer.GetIds()), answer.GetTotal(), next)
	}
	return err
}

func newLookupResourcesCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "resources SUBJECT PERMISSION RESOURCE_TYPE",
		Short: "List the IDs of the resources on which a subject has a permission",
		Example: `  relayd lookup resources user:ana read project
  relayd lookup resources user:ana read project --within site=site:north
  relayd lookup resources user:ana read project --among rehab --among sleep --json`,
	}
	a, pages := newAsker(cmd, subjectArgument, permissionArgument, resourceTypeArgument), newPager(cmd)
	among := cmd.Flags().StringArray("among", nil, "consider only this `ID`; repeat it for more")
	within := cmd.Flags().String("within", "", "consider only the resources that have this `relation=type:id`")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		request := &relaydv1.LookupResourcesRequest{
			Subject: args[0], Permission: args[1], ResourceType: args[2], Among: *among,
			SubjectRelation: a.subjectRelation, Context: a.context.values, Token: a.token, FullyConsistent: a.fullyConsistent,
		}
		if cmd.Flags().Changed("within") {
			relation, object, ok := strings.Cut(*within, "=")
			if !ok {
				return errors.New("--within: want relation=type:id, such as site=site:north")
			}
			request.Within = &relaydv1.Within{Relation: relation, Object: object}
		}
		var whole *relaydv1.LookupResourcesResponse
		err := pages.each(func(size int32, token string) (string, error) {
			page := &relaydv1.LookupResourcesResponse{}
			request.PageSize, request.PageToken = size, token
			err := a.call(cmd.Context(), "/v1/lookup/resources", request, page)
			page.Ids, page.ConditionalIds = append(whole.GetIds(), page.Ids...), append(whole.GetConditionalIds(), page.ConditionalIds...)
			whole = page
			return page.GetNextPageToken(), err
		})
		if err != nil {
			return err
		}
		return a.printLookup(cmd, whole)
	}
	return cmd
}

func newLookupSubjectsCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "subjects RESOURCE PERMISSION SUBJECT_TYPE",
		Short: "List the IDs of the subjects that have a permission on a resource",
		Long:  "List the IDs of the subjects that have a permission on a resource.\n\nIf everyone has it, the first line is \"*\", or \"* except\" and their IDs.",
		Example: `  relayd lookup subjects project:rehab read user
  relayd lookup subjects project:rehab admin user_group --subject-relation member`,
	}
	a, pages := newAsker(cmd, resourceArgument, permissionArgument, subjectTypeArgument), newPager(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		resource, subjectType := args[0], args[2]
		if !strings.Contains(resource, ":") && strings.Contains(subjectType, ":") { // the order of a check
			resource, subjectType = subjectType, resource
		}
		request := &relaydv1.LookupSubjectsRequest{
			Resource: resource, Permission: args[1], SubjectType: subjectType,
			SubjectRelation: a.subjectRelation, Context: a.context.values, Token: a.token, FullyConsistent: a.fullyConsistent,
		}
		var whole *relaydv1.LookupSubjectsResponse
		err := pages.each(func(size int32, token string) (string, error) {
			page := &relaydv1.LookupSubjectsResponse{}
			request.PageSize, request.PageToken = size, token
			err := a.call(cmd.Context(), "/v1/lookup/subjects", request, page)
			page.Ids, page.ConditionalIds = append(whole.GetIds(), page.Ids...), append(whole.GetConditionalIds(), page.ConditionalIds...)
			whole = page
			return page.GetNextPageToken(), err
		})
		switch {
		case err != nil:
			return err
		case !whole.GetEveryone():
			return a.printLookup(cmd, whole)
		case len(whole.GetExcept()) == 0:
			return a.printLookup(cmd, whole, "*")
		}
		return a.printLookup(cmd, whole, "* except "+strings.Join(displayIDs(whole.GetExcept()), ", "))
	}
	return cmd
}
