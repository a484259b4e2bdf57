package query

import (
	"context"
	"time"

	"google.golang.org/protobuf/types/known/structpb"

	"github.com/relayd/relayd/internal/engine"
	"github.com/relayd/relayd/internal/fault"
	"github.com/relayd/relayd/internal/freshness"
	"github.com/relayd/relayd/internal/model"
	"github.com/relayd/relayd/internal/tuples"
)

// A Question is a check with the values for its caveats.
type Question struct {
	tuples.Check
	Context *structpb.Struct
}

// Check answers one question.
func (s *Service) Check(ctx context.Context, q Question, need freshness.Need) (tuples.Decision, Basis, error) {
	from, err := s.source(ctx, need)
	if err != nil {
		return tuples.Decision{}, Basis{}, err
	}
	if from.state != nil {
		// The index decides nothing that names what the schema lacks, so this needs no validation first.
		reader := from.state.At(time.Now())
		if allowed, err := reader.Check(q.Check); err == nil {
			if s.sampler.wants() {
				s.sampler.offer(sample{source: from, claims: []claim{{q.Check, allowed}}})
			}
			s.metrics.answered(askCheck, ByIndex)
			return s.metrics.decided(tuples.Decision{Allowed: allowed}), from.fromIndex(), nil
		}
	}
	if err := Validate(from.view.Model, q.Check); err != nil {
		return tuples.Decision{}, Basis{}, err
	}
	decision, err := s.engine.Check(ctx, from.view.Snapshot, q.Check, q.Context)
	if err != nil {
		return tuples.Decision{}, Basis{}, err
	}
	s.metrics.answered(askCheck, BySpiceDB)
	return s.metrics.decided(decision), from.fromSpiceDB(), nil
}

// A Result is one answer of a batch, or why there is none.
type Result struct {
	tuples.Decision
	Err error
}

// CheckBatch answers questions from one state, in order. Each has its own context and its own error.
func (s *Service) CheckBatch(ctx context.Context, questions []Question, need freshness.Need) ([]Result, Basis, error) {
	from, err := s.source(ctx, need)
	if err != nil {
		return nil, Basis{}, err
	}
	results, basis, err := s.checkEach(ctx, from, questions)
	if err != nil {
		return nil, Basis{}, err
	}
	s.metrics.answered(askBatch, basis.AnsweredBy)
	for _, result := range results {
		if result.Err == nil {
			s.metrics.decided(result.Decision)
		}
	}
	return results, basis, nil
}

// checkEach says that SpiceDB answered if it had any part in that.
func (s *Service) checkEach(ctx context.Context, from source, questions []Question) ([]Result, Basis, error) {
	results := make([]Result, len(questions))
	for i, q := range questions {
		results[i].Err = Validate(from.view.Model, q.Check)
	}
	var decided []bool
	if from.state != nil {
		var all bool
		if decided, all = s.checkInIndex(ctx, from, questions, results); all {
			return results, from.fromIndex(), nil
		}
		if from.state.Cursor.Position != from.view.Cursor.Position {
			decided = nil // the two would answer from different states
		}
	}
	var open []engine.Question
	var places []int
	for i, q := range questions {
		if results[i].Err == nil && (decided == nil || !decided[i]) {
			open, places = append(open, engine.Question(q)), append(places, i)
		}
	}
	answers, err := AskSpiceDB(ctx, s.engine, from.view.Model, from.view.Snapshot, open)
	for i, answer := range answers {
		results[places[i]] = Result(answer)
	}
	return results, from.fromSpiceDB(), err
}

// checkInIndex fills in the results that have no error and that the index can decide.
func (s *Service) checkInIndex(ctx context.Context, from source, questions []Question, results []Result) (decided []bool, all bool) {
	reader := from.state.At(time.Now())
	decided, all = make([]bool, len(questions)), true
	sampled := sample{source: from}
	wanted := s.sampler.wants()
	for i, q := range questions {
		if ctx.Err() != nil {
			return nil, false
		}
		if results[i].Err != nil {
			continue
		}
		allowed, err := reader.Check(q.Check)
		results[i].Allowed, decided[i], all = allowed, err == nil, all && err == nil
		if wanted && err == nil && len(sampled.claims) < sampleClaims {
			sampled.claims = append(sampled.claims, claim{q.Check, allowed})
		}
	}
	if len(sampled.claims) > 0 {
		s.sampler.offer(sampled)
	}
	return decided, all
}

// Permissions lists the permissions that the subject has on the resource, in IDs, and those that depend
// on missing context.
func (s *Service) Permissions(ctx context.Context, subject tuples.Subject, resource tuples.Object, values *structpb.Struct, need freshness.Need) (tuples.Listing, Basis, error) {
	from, err := s.source(ctx, need)
	if err != nil {
		return tuples.Listing{}, Basis{}, err
	}
	t, err := from.view.Model.Type(resource.Type)
	if err != nil {
		return tuples.Listing{}, Basis{}, fault.In("resource", err)
	}
	if err := validateSubject(from.view.Model, "subject", subject); err != nil {
		return tuples.Listing{}, Basis{}, err
	}
	questions := make([]Question, len(t.Permissions))
	for i, permission := range t.Permissions {
		questions[i] = Question{tuples.Check{Subject: subject, Permission: permission, Resource: resource}, values}
	}
	results, basis, err := s.checkEach(ctx, from, questions)
	if err != nil {
		return tuples.Listing{}, Basis{}, err
	}
	var found tuples.Listing
	for i, result := range results {
		if result.Err != nil {
			return tuples.Listing{}, Basis{}, result.Err
		}
		place(&found, t.Permissions[i], result.Decision)
	}
	s.metrics.answered(askPermissions, basis.AnsweredBy)
	return found, basis, nil
}

// sift keeps the candidates whose check by SpiceDB allows or is conditional, in their order.
func (s *Service) sift(ctx context.Context, view *freshness.View, candidates []string, values *structpb.Struct, checkOf func(string) tuples.Check) (tuples.Listing, error) {
	questions := make([]engine.Question, len(candidates))
	for i, candidate := range candidates {
		questions[i] = engine.Question{Check: checkOf(candidate), Context: values}
	}
	answers, err := AskSpiceDB(ctx, s.engine, view.Model, view.Snapshot, questions)
	var found tuples.Listing
	for i, answer := range answers {
		if answer.Err != nil {
			return tuples.Listing{}, answer.Err
		}
		place(&found, candidates[i], answer.Decision)
	}
	return found, err
}

// AskSpiceDB checks in bulk where that gives what single checks do. Under all(), SpiceDB's bulk check
// holds one resource to the caveats on the tuples of the others.
func AskSpiceDB(ctx context.Context, e *engine.Engine, m *model.Model, at engine.Snapshot, questions []engine.Question) ([]engine.Answer, error) {
	seen, singly := map[tuples.Relation]bool{}, false
	for _, q := range questions {
		if name := (tuples.Relation{Type: q.Resource.Type, Name: q.Permission}); !seen[name] {
			seen[name], singly = true, singly || shapeOf(m, name.Type, name.Name).caveatedAll
		}
	}
	if !singly {
		return e.CheckEach(ctx, at, questions)
	}
	answers := make([]engine.Answer, len(questions))
	for i, q := range questions {
		decision, err := e.Check(ctx, at, q.Check, q.Context)
		if err != nil && fault.KindOf(err) == fault.Unavailable {
			return nil, err
		}
		answers[i] = engine.Answer{Decision: decision, Err: err}
	}
	return answers, nil
}

func place(in *tuples.Listing, id string, decision tuples.Decision) {
	if decision.Allowed {
		in.IDs = append(in.IDs, id)
	} else if len(decision.MissingContext) > 0 {
		in.Conditional = append(in.Conditional, id)
	}
}
