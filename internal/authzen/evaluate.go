package authzen

import (
	"cmp"
	"context"
	"slices"

	"google.golang.org/protobuf/types/known/structpb"

	"github.com/relayd/relayd/internal/fault"
	"github.com/relayd/relayd/internal/freshness"
	"github.com/relayd/relayd/internal/query"
	"github.com/relayd/relayd/internal/tuples"
)

// MaxEvaluations bounds one batch.
const MaxEvaluations = 10_000

// An Outcome is a decision, or why there is none. With an error it denies.
type Outcome = query.Result

// A Semantic says where a batch stops.
type Semantic string

// The semantics of the standard.
const (
	ExecuteAll          Semantic = "execute_all"
	DenyOnFirstDeny     Semantic = "deny_on_first_deny"
	PermitOnFirstPermit Semantic = "permit_on_first_permit"
)

// A Batch is several evaluations. Its own members are their defaults.
type Batch struct {
	Request
	Evaluations []*Request `json:"evaluations"`
	Options     struct {
		Semantic Semantic `json:"evaluations_semantic"`
	} `json:"options"`
}

// Evaluate decides one request. An unknown type or action is in the outcome; other failures are errors.
func (s Service) Evaluate(ctx context.Context, r Request) (Outcome, error) {
	question, err := s.question(r)
	if err != nil && fault.KindOf(err) == fault.NotFound {
		return Outcome{Err: err}, nil
	}
	if err != nil {
		return Outcome{}, err
	}
	decision, _, err := s.Query.Check(ctx, question, freshness.Need{})
	if err != nil {
		return Outcome{}, err
	}
	return Outcome{Decision: decision}, nil
}

// Validate refuses a batch that is faulty as a whole.
func (b Batch) Validate() error {
	if known := []Semantic{"", ExecuteAll, DenyOnFirstDeny, PermitOnFirstPermit}; !slices.Contains(known, b.Options.Semantic) {
		return fault.Fieldf("options.evaluations_semantic", "want one of %v; got %q", known[1:], b.Options.Semantic)
	}
	if slices.Contains(b.Evaluations, nil) {
		return fault.Fieldf("evaluations", "each must be an object")
	}
	if len(b.Evaluations) > MaxEvaluations {
		return fault.In("evaluations", fault.New(fault.TooLarge, "%d is over the limit of %d", len(b.Evaluations), MaxEvaluations))
	}
	return nil
}

// EvaluateAll decides a valid batch from one state of the store. The outcomes are in order, and end with
// the one at which the semantic stops.
func (s Service) EvaluateAll(ctx context.Context, b Batch) ([]Outcome, error) {
	outcomes := make([]Outcome, len(b.Evaluations))
	var questions []query.Question
	var places []int
	for i, item := range b.Evaluations {
		question, err := s.question(item.withDefaults(b.Request))
		if outcomes[i].Err = err; err == nil {
			questions, places = append(questions, question), append(places, i)
		}
	}
	results, _, err := s.Query.CheckBatch(ctx, questions, freshness.Need{})
	if err != nil {
		return nil, err
	}
	for i, result := range results {
		if result.Err != nil {
			result.Decision = tuples.Decision{}
		}
		outcomes[places[i]] = result
	}
	for i, outcome := range outcomes {
		if b.Options.Semantic == DenyOnFirstDeny && !outcome.Allowed || b.Options.Semantic == PermitOnFirstPermit && outcome.Allowed {
			return outcomes[:i+1], nil
		}
	}
	return outcomes, nil
}

// withDefaults fills in the absent members. One that is present replaces its default whole.
func (r Request) withDefaults(defaults Request) Request {
	r.Subject, r.Action, r.Resource = cmp.Or(r.Subject, defaults.Subject), cmp.Or(r.Action, defaults.Action), cmp.Or(r.Resource, defaults.Resource)
	if r.Context == nil {
		r.Context = defaults.Context
	}
	return r
}

func (s Service) question(r Request) (query.Question, error) {
	if err := cmp.Or(r.Subject.needID("subject"), r.Action.needName(), r.Resource.needID("resource")); err != nil {
		return query.Question{}, err
	}
	permission, err := s.permission(r)
	if err != nil {
		return query.Question{}, err
	}
	values, err := s.caveatValues(r)
	return r.question(permission, values), err
}

func (r Request) question(permission string, values *structpb.Struct) query.Question {
	check := tuples.Check{Subject: tuples.Subject{Object: r.Subject.object()}, Permission: permission, Resource: r.Resource.object()}
	return query.Question{Check: check, Context: values}
}
