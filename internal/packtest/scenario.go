package packtest

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/relayd/relayd/internal/tuples"
	"github.com/relayd/relayd/internal/yamlfile"
	"github.com/relayd/relayd/schema"
)

// A step changes the store, or records in the result whether the store is as expected. An error ends the
// scenario, since the steps after it would run on another state than their author meant.
type step func(context.Context, *store, *Result) error

// A stepKind reads the steps that have its verb as a key.
type stepKind struct {
	options []string
	read    func(r reader, verb string, fields map[string]*yaml.Node) (step, error)
}

var stepKinds = map[string]stepKind{
	"allow":       {[]string{"context"}, reader.decisionStep},
	"deny":        {[]string{"context"}, reader.decisionStep},
	"conditional": {[]string{"context", "missing"}, reader.decisionStep},
	"list":        {[]string{"context", "is"}, reader.listStep},
	"who":         {[]string{"context", "is", "except"}, reader.whoStep},
	"permissions": {[]string{"context", "is"}, reader.permissionsStep},
	"nothing":     {[]string{"context", "on", "except"}, reader.nothingStep},
	"add":         {nil, reader.writeStep},
	"remove":      {nil, reader.writeStep},
}

func (s *Suite) readScenario(f yamlfile.File, document *yaml.Node) (Test, error) {
	r := reader{File: f, model: s.set.Model}
	fields, err := r.Fields(document, "name", "start", "steps")
	if err != nil {
		return Test{}, err
	}
	name, err := r.Scalar(fields["name"])
	if err != nil {
		return Test{}, err
	}
	if name == "" || len(yamlfile.Items(fields["steps"])) == 0 {
		return Test{}, r.Errorf(document, "a scenario needs a name and steps")
	}
	var steps []step
	if fields["start"] != nil {
		start, err := s.startStep(r, fields["start"])
		if err != nil {
			return Test{}, err
		}
		steps = append(steps, start)
	}
	for _, node := range yamlfile.Items(fields["steps"]) {
		next, err := r.step(node)
		if err != nil {
			return Test{}, err
		}
		steps = append(steps, located(r.Place(node), next))
	}
	return Test{Name: name, run: func(ctx context.Context, result *Result) error {
		return withStore(ctx, s.set, func(st *store) (err error) {
			for i := 0; i < len(steps) && err == nil; i++ {
				err = steps[i](ctx, st, result)
			}
			return err
		})
	}}, nil
}

// located makes the error of a step a failure at its line.
func located(place string, inner step) step {
	return func(ctx context.Context, st *store, result *Result) error {
		err := inner(ctx, st, result)
		if _, isFailure := errors.AsType[Failure](err); err == nil || isFailure || ctx.Err() != nil {
			return err
		}
		return Failure{Place: place, Message: err.Error()}
	}
}

func (s *Suite) startStep(r reader, node *yaml.Node) (step, error) {
	switch node.Value {
	case "demo":
		if _, err := s.pack.Text(schema.DemoFile); err != nil {
			return nil, r.Errorf(node, "%w", err)
		}
		return func(ctx context.Context, st *store, _ *Result) error { return st.sendDemo(ctx, s.pack) }, nil
	case "matrix":
		file, err := s.readMatrix()
		if err != nil {
			return nil, r.Errorf(node, "%w", err)
		}
		return func(ctx context.Context, st *store, _ *Result) error { return st.send(ctx, file.events...) }, nil
	}
	return nil, r.Errorf(node, "a scenario starts from demo or matrix or, with no start, from an empty store")
}

func (r reader) step(node *yaml.Node) (step, error) {
	if _, isEvent := eventKey(node); isEvent {
		e, err := r.event(node)
		return func(ctx context.Context, st *store, result *Result) error {
			if e.outcome != "" {
				result.Expectations++
			}
			return st.send(ctx, e)
		}, err
	}
	for i := 0; node.Kind == yaml.MappingNode && i < len(node.Content); i += 2 {
		verb := node.Content[i].Value
		kind, known := stepKinds[verb]
		if !known {
			continue
		}
		fields, err := r.Fields(node, append([]string{verb}, kind.options...)...)
		switch {
		case err != nil:
			return nil, err
		case slices.Contains(kind.options, "is") && fields["is"] == nil:
			return nil, r.Errorf(node, "%s needs is: with the whole answer, which may be []", verb)
		case len(yamlfile.Items(fields[verb])) == 0:
			return nil, r.Errorf(node, "%s has nothing to do", verb)
		}
		return kind.read(r, verb, fields)
	}
	return nil, r.Errorf(node, "a step is an event or one of %s", strings.Join(slices.Sorted(maps.Keys(stepKinds)), ", "))
}

func (r reader) writeStep(verb string, fields map[string]*yaml.Node) (step, error) {
	var effect tuples.Effect
	for _, node := range yamlfile.Items(fields[verb]) {
		switch t, err := r.tuple(node.Value); {
		case err != nil:
			return nil, r.Errorf(node, "%w", err)
		case verb == "add":
			effect.Adds = append(effect.Adds, tuples.Grant{Tuple: t})
		default:
			effect.Removes = append(effect.Removes, tuples.Exactly(t))
		}
	}
	return func(ctx context.Context, st *store, _ *Result) error {
		if _, err := st.Intake.Write(ctx, sender, effect); err != nil {
			return fmt.Errorf("the write was refused: %w", err)
		}
		st.observe(st.Options.Now()) // a direct write bears the time of day
		return nil
	}, nil
}
