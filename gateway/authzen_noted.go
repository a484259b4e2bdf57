package gateway

import (
	"context"

	"google.golang.org/protobuf/types/known/structpb"

	"github.com/relayd/relayd/gateway/relaydv1"
	"github.com/relayd/relayd/internal/freshness"
	"github.com/relayd/relayd/internal/paging"
	"github.com/relayd/relayd/internal/query"
	"github.com/relayd/relayd/internal/tuples"
)

// notedQuestions notes what AuthZEN asks in the messages of relayd's own API, so that the decision log and
// traces show both alike.
type notedQuestions struct{ query *query.Service }

func notedCheck(q query.Question) *relaydv1.CheckRequest {
	return &relaydv1.CheckRequest{Subject: q.Subject.Object.String(), Permission: q.Permission, Resource: q.Resource.String(), Context: q.Context}
}

func (n notedQuestions) Check(ctx context.Context, q query.Question, need freshness.Need) (tuples.Decision, query.Basis, error) {
	decision, basis, err := n.query.Check(ctx, q, need)
	note(ctx, notedCheck(q), &relaydv1.CheckResponse{
		Allowed: decision.Allowed, MissingContext: decision.MissingContext, Token: basis.Token, AnsweredBy: string(basis.AnsweredBy),
	})
	return decision, basis, err
}

func (n notedQuestions) CheckBatch(ctx context.Context, questions []query.Question, need freshness.Need) ([]query.Result, query.Basis, error) {
	results, basis, err := n.query.CheckBatch(ctx, questions, need)
	request, response := &relaydv1.CheckBatchRequest{}, &relaydv1.CheckBatchResponse{Token: basis.Token, AnsweredBy: string(basis.AnsweredBy)}
	for _, q := range questions {
		request.Checks = append(request.Checks, notedCheck(q))
	}
	for _, result := range results {
		noted := &relaydv1.CheckResult{Allowed: result.Allowed, MissingContext: result.MissingContext, Token: basis.Token, AnsweredBy: response.GetAnsweredBy()}
		if result.Err != nil {
			noted = &relaydv1.CheckResult{Error: describe(result.Err).body}
		}
		response.Results = append(response.Results, noted)
	}
	note(ctx, request, response)
	return results, basis, err
}

func (n notedQuestions) Permissions(ctx context.Context, subject tuples.Subject, resource tuples.Object, values *structpb.Struct, need freshness.Need) (tuples.Listing, query.Basis, error) {
	found, basis, err := n.query.Permissions(ctx, subject, resource, values, need)
	note(ctx,
		&relaydv1.PermissionsRequest{Subject: subject.Object.String(), Resource: resource.String(), Context: values},
		&relaydv1.PermissionsResponse{Permissions: found.IDs, ConditionalPermissions: found.Conditional, Token: basis.Token, AnsweredBy: string(basis.AnsweredBy)})
	return found, basis, err
}

func (n notedQuestions) LookupResources(ctx context.Context, l query.ResourceLookup, request paging.Request, need freshness.Need) (query.Page, error) {
	page, err := n.query.LookupResources(ctx, l, request, need)
	note(ctx,
		&relaydv1.LookupResourcesRequest{Subject: l.Subject.Object.String(), Permission: l.Permission, ResourceType: l.ResourceType, Context: l.Context},
		&relaydv1.LookupResourcesResponse{Ids: page.IDs, Total: int32(page.Total), Token: page.Token, AnsweredBy: string(page.AnsweredBy)})
	return page, err
}

func (n notedQuestions) LookupSubjects(ctx context.Context, l query.SubjectLookup, request paging.Request, need freshness.Need) (query.Page, error) {
	page, err := n.query.LookupSubjects(ctx, l, request, need)
	note(ctx,
		&relaydv1.LookupSubjectsRequest{Resource: l.Resource.String(), Permission: l.Permission, SubjectType: l.SubjectType, Context: l.Context},
		&relaydv1.LookupSubjectsResponse{
			Ids: page.IDs, Total: int32(page.Total), Everyone: page.Everyone, Except: page.Except, Token: page.Token, AnsweredBy: string(page.AnsweredBy),
		})
	return page, err
}
