package gateway

import (
	"cmp"
	"context"
	"fmt"

	"github.com/relayd/relayd/gateway/relaydv1"
	"github.com/relayd/relayd/internal/fault"
	"github.com/relayd/relayd/internal/freshness"
	"github.com/relayd/relayd/internal/paging"
	"github.com/relayd/relayd/internal/query"
	"github.com/relayd/relayd/internal/tuples"
)

// Limits on one question.
const (
	MaxBatchChecks = 10_000
	MaxAmong       = 100_000
)

func needOf(r interface {
	GetToken() string
	GetFullyConsistent() bool
},
) freshness.Need {
	return freshness.Need{Token: r.GetToken(), FullyConsistent: r.GetFullyConsistent()}
}

func pageOf(r interface {
	GetPageSize() int32
	GetPageToken() string
},
) paging.Request {
	return paging.Request{Size: int(r.GetPageSize()), Token: r.GetPageToken()}
}

func objectOf(field, text string) (tuples.Object, error) {
	object, err := tuples.ParseObject(text)
	return object, fault.In(field, err)
}

func subjectOf(text, relation string) (tuples.Subject, error) {
	object, err := objectOf("subject", text)
	return tuples.Subject{Object: object, Relation: relation}, err
}

func questionOf(r *relaydv1.CheckRequest) (query.Question, error) {
	subject, subjectErr := subjectOf(r.GetSubject(), r.GetSubjectRelation())
	resource, resourceErr := objectOf("resource", r.GetResource())
	return query.Question{
		Check:   tuples.Check{Subject: subject, Permission: r.GetPermission(), Resource: resource},
		Context: r.GetContext(),
	}, cmp.Or(subjectErr, resourceErr)
}

// Check implements the API.
func (s *Server) Check(ctx context.Context, r *relaydv1.CheckRequest) (*relaydv1.CheckResponse, error) {
	question, err := questionOf(r)
	if err != nil {
		return nil, err
	}
	decision, basis, err := s.node.Query.Check(ctx, question, needOf(r))
	if err != nil {
		return nil, err
	}
	return &relaydv1.CheckResponse{
		Allowed: decision.Allowed, MissingContext: decision.MissingContext,
		Token: basis.Token, AnsweredBy: string(basis.AnsweredBy),
	}, nil
}

// CheckBatch implements the API.
func (s *Server) CheckBatch(ctx context.Context, r *relaydv1.CheckBatchRequest) (*relaydv1.CheckBatchResponse, error) {
	if len(r.GetChecks()) > MaxBatchChecks {
		return nil, fault.In("checks", fault.New(fault.TooLarge, "%d is over the limit of %d", len(r.GetChecks()), MaxBatchChecks))
	}
	need, err := s.batchNeed(ctx, r)
	if err != nil {
		return nil, err
	}
	results := make([]*relaydv1.CheckResult, len(r.GetChecks()))
	var questions []query.Question
	var asked []*relaydv1.CheckResult
	for i, check := range r.GetChecks() {
		results[i] = &relaydv1.CheckResult{}
		question, err := questionOf(check)
		if err != nil {
			results[i].Error = describe(err).body
			continue
		}
		question.Subject.Relation = cmp.Or(question.Subject.Relation, r.GetSubjectRelation())
		question.Context = cmp.Or(question.Context, r.GetContext())
		questions, asked = append(questions, question), append(asked, results[i])
	}
	answers, basis, err := s.node.Query.CheckBatch(ctx, questions, need)
	if err != nil {
		return nil, err
	}
	for i, answer := range answers {
		if result := asked[i]; answer.Err != nil {
			result.Error = describe(answer.Err).body
		} else {
			result.Allowed, result.MissingContext = answer.Allowed, answer.MissingContext
			result.Token, result.AnsweredBy = basis.Token, string(basis.AnsweredBy)
		}
	}
	return &relaydv1.CheckBatchResponse{Results: results, Token: basis.Token, AnsweredBy: string(basis.AnsweredBy)}, nil
}

// batchNeed is the strictest freshness that the batch or any of its checks asks for.
func (s *Server) batchNeed(ctx context.Context, r *relaydv1.CheckBatchRequest) (freshness.Need, error) {
	var need freshness.Need
	newest := int64(-1)
	raise := func(by freshness.Need) error {
		need.FullyConsistent = need.FullyConsistent || by.FullyConsistent
		if by.Token == "" {
			return nil
		}
		position, err := s.node.Tracker.PositionOf(ctx, by.Token)
		if position > newest {
			newest, need.Token = position, by.Token
		}
		return err
	}
	for i, check := range r.GetChecks() {
		if err := raise(needOf(check)); err != nil && fault.KindOf(err) == fault.Invalid {
			return need, fault.In(fmt.Sprintf("checks[%d]", i), err)
		} else if err != nil {
			return need, err
		}
	}
	err := raise(needOf(r))
	return need, err
}

// Permissions implements the API.
func (s *Server) Permissions(ctx context.Context, r *relaydv1.PermissionsRequest) (*relaydv1.PermissionsResponse, error) {
	subject, subjectErr := subjectOf(r.GetSubject(), r.GetSubjectRelation())
	resource, resourceErr := objectOf("resource", r.GetResource())
	if err := cmp.Or(subjectErr, resourceErr); err != nil {
		return nil, err
	}
	found, basis, err := s.node.Query.Permissions(ctx, subject, resource, r.GetContext(), needOf(r))
	if err != nil {
		return nil, err
	}
	return &relaydv1.PermissionsResponse{
		Permissions: found.IDs, ConditionalPermissions: found.Conditional,
		Token: basis.Token, AnsweredBy: string(basis.AnsweredBy),
	}, nil
}

// LookupResources implements the API.
func (s *Server) LookupResources(ctx context.Context, r *relaydv1.LookupResourcesRequest) (*relaydv1.LookupResourcesResponse, error) {
	subject, err := subjectOf(r.GetSubject(), r.GetSubjectRelation())
	if err != nil {
		return nil, err
	}
	lookup := query.ResourceLookup{Subject: subject, Permission: r.GetPermission(), ResourceType: r.GetResourceType(), Context: r.GetContext()}
	if len(r.GetAmong()) > MaxAmong {
		return nil, fault.In("among", fault.New(fault.TooLarge, "%d is over the limit of %d", len(r.GetAmong()), MaxAmong))
	}
	if len(r.GetAmong()) > 0 || r.GetAmongOnly() {
		lookup.Among = append([]string{}, r.GetAmong()...)
	}
	if within := r.GetWithin(); within != nil {
		lookup.Within.Relation = within.GetRelation()
		if lookup.Within.Object, err = objectOf("within.object", within.GetObject()); err != nil {
			return nil, err
		}
	}
	page, err := s.node.Query.LookupResources(ctx, lookup, pageOf(r), needOf(r))
	if err != nil {
		return nil, err
	}
	return &relaydv1.LookupResourcesResponse{
		Ids: page.IDs, Total: int32(page.Total), NextPageToken: page.NextPageToken, ConditionalIds: page.Conditional,
		Token: page.Token, AnsweredBy: string(page.AnsweredBy),
	}, nil
}

// LookupSubjects implements the API.
func (s *Server) LookupSubjects(ctx context.Context, r *relaydv1.LookupSubjectsRequest) (*relaydv1.LookupSubjectsResponse, error) {
	resource, err := objectOf("resource", r.GetResource())
	if err != nil {
		return nil, err
	}
	page, err := s.node.Query.LookupSubjects(ctx, query.SubjectLookup{
		Resource: resource, Permission: r.GetPermission(),
		SubjectType: r.GetSubjectType(), SubjectRelation: r.GetSubjectRelation(), Context: r.GetContext(),
	}, pageOf(r), needOf(r))
	if err != nil {
		return nil, err
	}
	return &relaydv1.LookupSubjectsResponse{
		Ids: page.IDs, Total: int32(page.Total), NextPageToken: page.NextPageToken, ConditionalIds: page.Conditional,
		Everyone: page.Everyone, Except: page.Except, Token: page.Token, AnsweredBy: string(page.AnsweredBy),
	}, nil
}
