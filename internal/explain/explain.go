// Package explain says why a check is answered as it is.
//
// The decision, and the result of every permission and relation in the tree, are SpiceDB's at one
// snapshot. This package only chooses what to show: for an allow one path, and otherwise what was tried.
package explain

import (
	"context"

	core "github.com/authzed/spicedb/pkg/proto/core/v1"

	"github.com/relayd/relayd/internal/engine"
	"github.com/relayd/relayd/internal/freshness"
	"github.com/relayd/relayd/internal/query"
	"github.com/relayd/relayd/internal/sync/ledger"
	"github.com/relayd/relayd/internal/tuples"
)

// A Kind is what a step is, spelled as the API does.
type Kind string

// The kinds of step.
const (
	Permission Kind = "permission" // of Resource, defined by Rule
	Relation   Kind = "relation"   // of Resource; its steps are tuples
	Rule       Kind = "rule"       // a part of a permission in brackets
	Arrow      Kind = "arrow"      // its steps are tuples
	Tuple      Kind = "tuple"      // its step, if any, is what was asked of its subject
)

// A Step is one node of an explanation.
type Step struct {
	Kind     Kind
	Resource tuples.Object
	Name     string
	Rule     string
	tuples.Decision
	// Excludes says that the step is subtracted, so that it denies where it is allowed.
	Excludes bool
	// Grant is set for a tuple, and Origin too if the ledger has the tuple.
	Grant  *tuples.Grant
	Origin *ledger.Origin
	// Note says in words what the steps below do not.
	Note  string
	Steps []*Step
}

// An Explanation is a decision with its reasons.
type Explanation struct {
	tuples.Check
	Root  *Step
	Token string
}

// A Service explains checks.
type Service struct {
	Engine  *engine.Engine
	Tracker *freshness.Tracker
	Ledger  *ledger.Ledger
}

// Explain answers a question as a check would, with the reasons.
func (s Service) Explain(ctx context.Context, q query.Question, need freshness.Need) (Explanation, error) {
	view, _, err := s.Tracker.Require(ctx, need)
	if err != nil {
		return Explanation{}, err
	}
	if err := query.Validate(view.Model, q.Check); err != nil {
		return Explanation{}, err
	}
	w := &walker{engine: s.Engine, view: view, question: q, rules: map[tuples.Relation]*core.UsersetRewrite{}, shown: map[tuples.Subject]bool{}, budget: maxSteps}
	for _, definition := range view.Model.Compiled.ObjectDefinitions {
		for _, relation := range definition.GetRelation() {
			w.rules[tuples.Relation{Type: definition.GetName(), Name: relation.GetName()}] = relation.GetUsersetRewrite()
		}
	}
	root := w.named(q.Resource, q.Permission)
	if root.Decision, err = s.Engine.Check(ctx, view.Snapshot, q.Check, q.Context); err != nil {
		return Explanation{}, err
	}
	if err := w.expand(ctx, root); err != nil {
		return Explanation{}, err
	}
	return Explanation{Check: q.Check, Root: root, Token: view.Token}, s.addOrigins(ctx, root)
}

func (s Service) addOrigins(ctx context.Context, root *Step) error {
	var steps []*Step
	var wanted []tuples.Tuple
	root.walk(func(step *Step) {
		if step.Grant != nil {
			steps, wanted = append(steps, step), append(wanted, step.Grant.Tuple)
		}
	})
	origins, err := s.Ledger.Origins(ctx, wanted)
	for _, step := range steps {
		if origin, ok := origins[step.Grant.Tuple]; ok {
			step.Origin = &origin
		}
	}
	return err
}

func (s *Step) walk(visit func(*Step)) {
	visit(s)
	for _, child := range s.Steps {
		child.walk(visit)
	}
}

func (s *Step) denied() bool { return !s.Allowed && len(s.MissingContext) == 0 }

// Result is "allowed", "denied" or "conditional".
func (s *Step) Result() string {
	switch {
	case s.Allowed:
		return "allowed"
	case s.denied():
		return "denied"
	}
	return "conditional"
}
