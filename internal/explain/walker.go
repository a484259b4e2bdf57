package explain

import (
	"context"
	"fmt"
	"slices"

	core "github.com/authzed/spicedb/pkg/proto/core/v1"

	"github.com/relayd/relayd/internal/engine"
	"github.com/relayd/relayd/internal/freshness"
	"github.com/relayd/relayd/internal/query"
	"github.com/relayd/relayd/internal/tuples"
)

const (
	// maxSteps bounds the permissions and relations that one explanation opens. The steps that decide are
	// opened first.
	maxSteps = 200
	// maxTuples bounds the tuples shown under one relation or arrow.
	maxTuples = 8
)

// A walker builds one explanation, from the top down. A step has its result before it is opened.
type walker struct {
	engine   *engine.Engine
	view     *freshness.View
	question query.Question
	rules    map[tuples.Relation]*core.UsersetRewrite // nil for a relation
	shown    map[tuples.Subject]bool
	budget   int
}

// named starts the step of a permission or relation.
func (w *walker) named(resource tuples.Object, name string) *Step {
	if rule := w.rules[tuples.Relation{Type: resource.Type, Name: name}]; rule != nil {
		return &Step{Kind: Permission, Resource: resource, Name: name, Rule: ruleText(rule)}
	}
	return &Step{Kind: Relation, Resource: resource, Name: name}
}

func (s *Step) key() tuples.Subject { return tuples.Subject{Object: s.Resource, Relation: s.Name} }

// decide asks SpiceDB for the results of named steps.
func (w *walker) decide(ctx context.Context, steps ...*Step) error {
	questions := make([]engine.Question, len(steps))
	for i, step := range steps {
		check := tuples.Check{Subject: w.question.Subject, Permission: step.Name, Resource: step.Resource}
		questions[i] = engine.Question{Check: check, Context: w.question.Context}
	}
	answers, err := query.AskSpiceDB(ctx, w.engine, w.view.Model, w.view.Snapshot, questions)
	for i, answer := range answers {
		// A side of the rule that the check did not need may hold a cycle. That is no reason to explain nothing.
		if steps[i].Decision = answer.Decision; answer.Err != nil {
			steps[i].Note = answer.Err.Error()
		}
	}
	return err
}

// expand opens a named step, and then the named steps that it keeps.
func (w *walker) expand(ctx context.Context, step *Step) error {
	var err error
	switch {
	case step.Note != "":
		return nil
	case step.key() == w.question.Subject:
		step.Note = "it is the subject"
		return nil
	case w.shown[step.key()]:
		step.Note = "shown elsewhere"
		return nil
	case w.budget == 0:
		step.Note = "left out for length"
		return nil
	}
	w.shown[step.key()], w.budget = true, w.budget-1
	if step.Kind == Permission {
		_, err = w.openRule(ctx, step, w.rules[tuples.Relation{Type: step.Resource.Type, Name: step.Name}])
	} else {
		err = w.openRelation(ctx, step)
	}
	if err != nil {
		return err
	}
	return w.expandBelow(ctx, step)
}

func (w *walker) expandBelow(ctx context.Context, step *Step) error {
	order := slices.Clone(step.Steps)
	slices.SortStableFunc(order, func(a, b *Step) int { return interest(b) - interest(a) })
	for _, child := range order {
		expand := w.expandBelow
		if child.Kind == Permission || child.Kind == Relation {
			expand = w.expand
		}
		if err := expand(ctx, child); err != nil {
			return err
		}
	}
	return nil
}

// interest ranks a step by how much it tells: something found, then something that may be, then nothing.
func interest(s *Step) int {
	switch {
	case s.Allowed:
		return 2
	case !s.denied():
		return 1
	}
	return 0
}

// openRule gives a step the parts of a rule, each with its result, and returns what they come to.
func (w *walker) openRule(ctx context.Context, step *Step, rule *core.UsersetRewrite) (tuples.Decision, error) {
	op, parts := partsOf(rule)
	for i, part := range parts {
		child, err := w.part(ctx, step.Resource, part)
		if err != nil {
			return tuples.Decision{}, err
		}
		child.Excludes = op == exclusion && i > 0
		if child.Excludes && child.denied() && child.Note == "" {
			child.Note, child.Steps = "does not apply", nil
		}
		step.Steps = append(step.Steps, child)
		if op == union && child.Allowed && !w.shown[child.key()] {
			break
		}
	}
	decision := combine(op, step.Steps)
	if op == union {
		w.keepOnePath(step)
	}
	return decision, nil
}

func (w *walker) part(ctx context.Context, resource tuples.Object, part *core.SetOperation_Child) (step *Step, err error) {
	step = &Step{Kind: Rule, Resource: resource, Rule: partText(part)}
	switch a, isArrow := arrowOf(part); {
	case isArrow:
		step.Kind = Arrow
		err = w.openArrow(ctx, step, a)
	case part.GetComputedUserset() != nil:
		step = w.named(resource, part.GetComputedUserset().GetRelation())
		err = w.decide(ctx, step)
	case part.GetUsersetRewrite() != nil:
		step.Decision, err = w.openRule(ctx, step, part.GetUsersetRewrite())
	case part.GetXSelf() != nil:
		step.Allowed = w.question.Subject == tuples.Subject{Object: resource}
	}
	return step, err
}

// keepOnePath leaves only one allowed step, if there is any, and if possible one that leads somewhere new.
func (w *walker) keepOnePath(step *Step) {
	var kept *Step
	for _, child := range step.Steps {
		next := child
		if child.Kind == Tuple && len(child.Steps) == 1 {
			next = child.Steps[0]
		}
		if child.Allowed {
			if kept = child; next.Kind == Tuple || !w.shown[next.key()] {
				break
			}
		}
	}
	if kept != nil {
		step.Steps = []*Step{kept}
	}
}

func (w *walker) openArrow(ctx context.Context, step *Step, a arrow) error {
	grants, err := w.engine.Related(ctx, w.view.Snapshot, step.Resource, a.relation, tuples.Subject{})
	if err != nil {
		return err
	}
	var lacking []*Step // an arrow passes over these, and all() fails on them
	grants = slices.DeleteFunc(grants, func(g tuples.Grant) bool {
		_, has := w.rules[tuples.Relation{Type: g.Subject.Type, Name: a.target}]
		if !has && a.all {
			lacking = append(lacking, &Step{Kind: Tuple, Resource: g.Resource, Name: g.Relation, Grant: &g, Note: g.Subject.Type + " has no " + a.target})
		}
		return !has
	})
	op := union
	if a.all {
		op = intersection
	}
	step.Decision, err = w.openTuples(ctx, step, op, grants, func(tuples.Grant) string { return a.target })
	if len(lacking) > 0 {
		step.Steps, step.Decision = append(lacking, step.Steps...), tuples.Decision{}
	} else if len(grants) == 0 {
		step.Note = "it has no " + a.relation
	}
	return err
}

// openRelation reads only the tuples that can concern the subject, however many others there are.
func (w *walker) openRelation(ctx context.Context, step *Step) error {
	forms, err := w.view.Model.Forms(step.Resource.Type, step.Name)
	if err != nil {
		return err
	}
	subject := w.question.Subject
	var wanted []tuples.Subject
	for _, form := range forms {
		filter := tuples.Subject{Object: tuples.Object{Type: form.Type}, Relation: form.Relation}
		switch {
		case form.Relation != "":
		case form.Type == subject.Type && form.Everyone:
			filter.ID = tuples.Everyone
		case form.Type != subject.Type || subject.Relation != "":
			continue
		default:
			filter.ID = subject.ID
		}
		if !slices.Contains(wanted, filter) {
			wanted = append(wanted, filter)
		}
	}
	var direct, sets []tuples.Grant
	for _, filter := range wanted {
		grants, err := w.engine.Related(ctx, w.view.Snapshot, step.Resource, step.Name, filter)
		if err != nil {
			return err
		}
		if filter.Relation == "" {
			direct = append(direct, grants...)
		} else {
			sets = append(sets, grants...)
		}
	}
	_, err = w.openTuples(ctx, step, union, append(direct, sets...), func(g tuples.Grant) string {
		if g.Subject == subject {
			return ""
		}
		return g.Subject.Relation
	})
	if len(direct)+len(sets) == 0 {
		step.Note = "no tuple"
	}
	return err
}

// openTuples gives a step one step for each tuple, with the name to ask of its subject, if any, below it.
func (w *walker) openTuples(ctx context.Context, step *Step, op operator, grants []tuples.Grant, next func(tuples.Grant) string) (tuples.Decision, error) {
	var asked []*Step
	for _, grant := range grants {
		child := &Step{Kind: Tuple, Resource: grant.Resource, Name: grant.Relation, Grant: &grant}
		if name := next(grant); name != "" {
			child.Steps = []*Step{w.named(grant.Subject.Object, name)}
			asked = append(asked, child.Steps[0])
		}
		step.Steps = append(step.Steps, child)
	}
	if err := w.decide(ctx, asked...); err != nil {
		return tuples.Decision{}, err
	}
	for _, child := range step.Steps {
		condition := &Step{}
		condition.Decision, child.Note = w.condition(*child.Grant)
		child.Decision = combine(intersection, append([]*Step{condition}, child.Steps...))
	}
	decision := combine(op, step.Steps)
	if op == union {
		w.keepOnePath(step)
	}
	if more := len(step.Steps) - maxTuples; more > 0 {
		slices.SortStableFunc(step.Steps, func(a, b *Step) int {
			if op == union {
				return interest(b) - interest(a)
			}
			return interest(a) - interest(b)
		})
		step.Steps, step.Note = step.Steps[:maxTuples], fmt.Sprintf("and %d more", more)
	}
	return decision, nil
}
