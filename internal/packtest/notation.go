package packtest

import (
	"encoding/csv"
	"errors"
	"fmt"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"
	"google.golang.org/protobuf/types/known/structpb"

	"github.com/relayd/relayd/internal/model"
	"github.com/relayd/relayd/internal/query"
	"github.com/relayd/relayd/internal/sync/ledger"
	"github.com/relayd/relayd/internal/tuples"
	"github.com/relayd/relayd/internal/yamlfile"
)

// A reader reads the notation that matrices and scenarios share, and holds it against a schema.
type reader struct {
	yamlfile.File
	model *model.Model
}

// A writtenEvent is an event of a test file, still without the attributes that the test leaves out.
type writtenEvent struct {
	place   string
	members map[string]any
	// outcome is the one to expect. Empty accepts all but rejected.
	outcome ledger.Outcome
}

var outcomes = []ledger.Outcome{ledger.Applied, ledger.Duplicate, ledger.Stale, ledger.Ignored, ledger.Rejected}

// eventKey finds the key that makes a step an event: "event", or a type with a dot in it.
func eventKey(node *yaml.Node) (string, bool) {
	for i := 0; node.Kind == yaml.MappingNode && i < len(node.Content); i += 2 {
		if key := node.Content[i].Value; key == "event" || strings.Contains(key, ".") {
			return key, true
		}
	}
	return "", false
}

func (r reader) event(node *yaml.Node) (writtenEvent, error) {
	e := writtenEvent{place: r.Place(node)}
	key, ok := eventKey(node)
	if !ok {
		return e, r.Errorf(node, "want an event, such as project.saved: {id: rehab}, or event: {type: T, data: {…}}")
	}
	fields, err := r.Fields(node, key, "outcome")
	if err != nil {
		return e, err
	}
	if outcome := fields["outcome"]; outcome != nil {
		if e.outcome = ledger.Outcome(outcome.Value); !slices.Contains(outcomes, e.outcome) {
			return e, r.Errorf(outcome, "the outcomes are %v", outcomes)
		}
	}
	value, err := r.JSON(fields[key])
	if key != "event" {
		value = map[string]any{"type": key, "data": value}
	}
	if e.members, ok = value.(map[string]any); err == nil && !ok {
		err = r.Errorf(node, "want event: {type: T, data: {…}}")
	}
	return e, err
}

func (r reader) context(node *yaml.Node) (*structpb.Struct, error) {
	if node == nil {
		return nil, nil //nolint:nilnil // no context is a valid one
	}
	value, err := r.JSON(node)
	if err != nil {
		return nil, err
	}
	members, ok := value.(map[string]any)
	values, err := structpb.NewStruct(members)
	if !ok || err != nil {
		return nil, r.Errorf(node, "want the values of caveat parameters, such as {count: 3}")
	}
	return values, nil
}

// words splits at spaces. Double quotes keep a word with spaces whole.
func words(text string) []string {
	splitter := csv.NewReader(strings.NewReader(strings.ReplaceAll(text, "\n", " ")))
	splitter.Comma, splitter.LazyQuotes = ' ', true
	all, _ := splitter.Read() // with lazy quotes it fails only on no text
	return slices.DeleteFunc(all, func(word string) bool { return word == "" })
}

// subject reads type:id or type:id#relation. A # is part of the ID unless a name of the type follows it.
func (r reader) subject(text string) (tuples.Subject, error) {
	object, err := tuples.ParseObjectOrEveryone(text)
	if err != nil {
		return tuples.Subject{}, err
	}
	t, err := r.model.Type(object.Type)
	if err != nil {
		return tuples.Subject{}, err
	}
	subject := tuples.Subject{Object: object}
	if i := strings.LastIndexByte(object.ID, '#'); i > 0 && t.CheckName(object.ID[i+1:]) == nil {
		subject.ID, subject.Relation = object.ID[:i], object.ID[i+1:]
	}
	return subject, nil
}

// checks reads the words SUBJECT PERMISSION[,PERMISSION] RESOURCE.
func (r reader) checks(parts []string) ([]tuples.Check, error) {
	if len(parts) != 3 {
		return nil, fmt.Errorf("want a subject, a permission and a resource, such as user:ana read project:rehab; got %q", strings.Join(parts, " "))
	}
	subject, err := r.subject(parts[0])
	if err != nil {
		return nil, err
	}
	resource, err := tuples.ParseObject(parts[2])
	if err != nil {
		return nil, err
	}
	var checks []tuples.Check
	for permission := range strings.SplitSeq(parts[1], ",") {
		check := tuples.Check{Subject: subject, Permission: permission, Resource: resource}
		if err := query.Validate(r.model, check); err != nil {
			return nil, err
		}
		checks = append(checks, check)
	}
	return checks, nil
}

// tuple reads type:id#relation@subject.
func (r reader) tuple(text string) (t tuples.Tuple, err error) {
	resource, rest, _ := strings.Cut(text, "#")
	relation, subject, found := strings.Cut(rest, "@")
	if t.Relation = relation; !found {
		return t, errors.New("want a tuple, such as project:rehab#site@site:north")
	}
	if t.Resource, err = tuples.ParseObject(resource); err == nil {
		t.Subject, err = r.subject(subject)
	}
	return t, err
}

func spell(c tuples.Check) string {
	return fmt.Sprintf("%s %s %s", c.Subject, c.Permission, c.Resource)
}
