// Package query answers checks and lookups, at the freshness that the caller asks for.
//
// Every question is held against the schema first, and its errors name the field of the API. Each answer
// comes from one settled state. A failure is an error and never an allow.
package query

import (
	"context"

	"google.golang.org/protobuf/types/known/structpb"

	"github.com/relayd/relayd/internal/engine"
	"github.com/relayd/relayd/internal/fault"
	"github.com/relayd/relayd/internal/freshness"
	"github.com/relayd/relayd/internal/model"
	"github.com/relayd/relayd/internal/tuples"
)

// An Answerer is who worked out an answer.
type Answerer string

// The answerers, spelled as the API does.
const (
	BySpiceDB Answerer = "spicedb"
	ByIndex   Answerer = "index"
)

// A Basis says which state an answer is from, and who gave it.
type Basis struct {
	Token      string
	AnsweredBy Answerer
}

// A Service is safe for concurrent use.
type Service struct {
	engine   *engine.Engine
	tracker  *freshness.Tracker
	listings *listingCache
}

// New returns a service that asks SpiceDB.
func New(e *engine.Engine, tracker *freshness.Tracker) *Service {
	return &Service{engine: e, tracker: tracker, listings: newListingCache()}
}

func fromSpiceDB(view *freshness.View) Basis { return Basis{Token: view.Token, AnsweredBy: BySpiceDB} }

// A Question is a check with the values for its caveats.
type Question struct {
	tuples.Check
	Context *structpb.Struct
}

// Check answers one question.
func (s *Service) Check(ctx context.Context, q Question, need freshness.Need) (tuples.Decision, Basis, error) {
	view, _, err := s.tracker.Require(ctx, need)
	if err != nil {
		return tuples.Decision{}, Basis{}, err
	}
	decision, err := s.check(ctx, view, q)
	return decision, fromSpiceDB(view), err
}

func (s *Service) check(ctx context.Context, view *freshness.View, q Question) (tuples.Decision, error) {
	if err := Validate(view.Model, q.Check); err != nil {
		return tuples.Decision{}, err
	}
	return s.engine.Check(ctx, view.Snapshot, q.Check, q.Context)
}

// A Result is one answer of a batch, or why there is none.
type Result struct {
	tuples.Decision
	Err error
}

// CheckBatch answers questions from one state, in order. Each has its own context and its own error.
func (s *Service) CheckBatch(ctx context.Context, questions []Question, need freshness.Need) ([]Result, Basis, error) {
	view, _, err := s.tracker.Require(ctx, need)
	if err != nil {
		return nil, Basis{}, err
	}
	results := make([]Result, len(questions))
	for i, q := range questions {
		results[i].Decision, results[i].Err = s.check(ctx, view, q)
		if err := results[i].Err; err != nil && fault.KindOf(err) == fault.Unavailable {
			return nil, Basis{}, err
		}
	}
	return results, fromSpiceDB(view), nil
}

// Permissions lists the permissions that the subject has on the resource, in IDs, and those that depend
// on missing context.
func (s *Service) Permissions(ctx context.Context, subject tuples.Subject, resource tuples.Object, values *structpb.Struct, need freshness.Need) (tuples.Listing, Basis, error) {
	view, _, err := s.tracker.Require(ctx, need)
	if err != nil {
		return tuples.Listing{}, Basis{}, err
	}
	t, err := view.Model.Type(resource.Type)
	if err != nil {
		return tuples.Listing{}, Basis{}, fault.In("resource", err)
	}
	if err := validateSubject(view.Model, "subject", subject); err != nil {
		return tuples.Listing{}, Basis{}, err
	}
	found, err := s.sift(ctx, view, t.Permissions, values, func(permission string) tuples.Check {
		return tuples.Check{Subject: subject, Permission: permission, Resource: resource}
	})
	return found, fromSpiceDB(view), err
}

// sift keeps the candidates whose check allows or is conditional, in their order.
func (s *Service) sift(ctx context.Context, view *freshness.View, candidates []string, values *structpb.Struct, checkOf func(string) tuples.Check) (tuples.Listing, error) {
	checks := make([]tuples.Check, len(candidates))
	for i, candidate := range candidates {
		checks[i] = checkOf(candidate)
	}
	decisions, err := s.engine.CheckAll(ctx, view.Snapshot, checks, values)
	var found tuples.Listing
	for i, decision := range decisions {
		if decision.Allowed {
			found.IDs = append(found.IDs, candidates[i])
		} else if len(decision.MissingContext) > 0 {
			found.Conditional = append(found.Conditional, candidates[i])
		}
	}
	return found, err
}

// Validate holds a check against a schema.
func Validate(m *model.Model, c tuples.Check) error {
	if err := validatePermission(m, "resource", c.Resource.Type, c.Permission); err != nil {
		return err
	}
	return validateSubject(m, "subject", c.Subject)
}

func validatePermission(m *model.Model, typeField, typ, permission string) error {
	t, err := m.Type(typ)
	if err != nil {
		return fault.In(typeField, err)
	}
	return fault.In("permission", t.CheckName(permission))
}

func validateSubject(m *model.Model, typeField string, subject tuples.Subject) error {
	t, err := m.Type(subject.Type)
	if err != nil || subject.Relation == "" {
		return fault.In(typeField, err)
	}
	return fault.In("subject_relation", t.CheckName(subject.Relation))
}
