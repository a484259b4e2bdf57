package gateway

import (
	"context"

	"github.com/relayd/relayd/gateway/relaydv1"
	"github.com/relayd/relayd/internal/explain"
	"github.com/relayd/relayd/internal/query"
)

// Explain implements the API.
func (s *Server) Explain(ctx context.Context, r *relaydv1.ExplainRequest) (*relaydv1.ExplainResponse, error) {
	question, err := questionOf(&relaydv1.CheckRequest{
		Subject: r.GetSubject(), SubjectRelation: r.GetSubjectRelation(),
		Permission: r.GetPermission(), Resource: r.GetResource(), Context: r.GetContext(),
	})
	if err != nil {
		return nil, err
	}
	e, err := s.node.Explainer().Explain(ctx, question, needOf(r))
	if err != nil {
		return nil, err
	}
	path, err := stepMessage(e.Root)
	if err != nil {
		return nil, err
	}
	return &relaydv1.ExplainResponse{
		Allowed: e.Root.Allowed, MissingContext: e.Root.MissingContext,
		Token: e.Token, AnsweredBy: string(query.BySpiceDB), Path: path, Text: e.String(),
	}, nil
}

func stepMessage(step *explain.Step) (message *relaydv1.Step, err error) {
	message = &relaydv1.Step{
		Kind: string(step.Kind), Resource: step.Resource.String(), Name: step.Name, Rule: step.Rule, Result: step.Result(),
		MissingContext: step.MissingContext, Excludes: step.Excludes, Note: step.Note, Steps: make([]*relaydv1.Step, len(step.Steps)),
	}
	if step.Grant != nil {
		if message.Tuple, err = tupleMessage(*step.Grant); err != nil {
			return nil, err
		}
		if step.Origin != nil {
			message.Tuple.Event = originMessage(*step.Origin)
		}
	}
	for i, child := range step.Steps {
		if message.Steps[i], err = stepMessage(child); err != nil {
			return nil, err
		}
	}
	return message, nil
}
