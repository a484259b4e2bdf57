package mapping

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/relayd/relayd/internal/fault"
	"github.com/relayd/relayd/internal/model"
	"github.com/relayd/relayd/internal/sync/event"
	"github.com/relayd/relayd/internal/tuples"
	"github.com/relayd/relayd/internal/yamlfile"
)

var (
	verbs          = []string{"add", "remove", "set", "delete"}
	eventVariables = []string{"data", "event"}
	forClause      = regexp.MustCompile(`(?s)^\s*([A-Za-z_]\w*)\s+in\s+(.+)$`)
)

// A stepCompiler builds one step. Each of its methods reads the value of one key.
type stepCompiler struct {
	step
	rules     *Rules
	variables []string
	verb      string
}

func (r *Rules) compileStep(f File, node *yaml.Node) (*step, error) {
	fields, err := f.Fields(node, append([]string{"to", "if", "for", "until", "caveat"}, verbs...)...)
	if err != nil {
		return nil, err
	}
	given := slices.DeleteFunc(slices.Clone(verbs), func(verb string) bool { return fields[verb] == nil })
	if len(given) != 1 {
		return nil, f.Errorf(node, "a step needs exactly one of %s", strings.Join(verbs, ", "))
	}
	c := &stepCompiler{step: step{place: f.Place(node)}, rules: r, variables: eventVariables, verb: given[0]}
	switch adds := c.verb == "add" || c.verb == "set"; {
	case (c.verb == "set") != (fields["to"] != nil):
		return nil, f.Errorf(node, "set and to go together")
	case !adds && (fields["until"] != nil || fields["caveat"] != nil):
		return nil, f.Errorf(node, "until and caveat go with add or set")
	}
	for _, part := range []struct {
		key  string
		read func(*yaml.Node) error
	}{{"for", c.readFor}, {"if", c.readIf}, {"until", c.readUntil}, {"caveat", c.readCaveat}, {c.verb, c.readTarget}, {"to", c.readTo}} {
		value := fields[part.key]
		if value == nil {
			continue
		}
		err := part.read(value)
		if inner, ok := errors.AsType[*fault.Error](err); ok {
			err = inner.Err // the line says where
		}
		if err != nil {
			return nil, f.Errorf(value, "%w", err)
		}
	}
	return &c.step, nil
}

// source gives the CEL of a value, with or without braces around it. YAML reads an unquoted {data.x}
// as a mapping with one key.
func source(node *yaml.Node) (text string, braced bool) {
	if node.Kind == yaml.MappingNode && len(node.Content) == 2 && node.Content[1].Tag == "!!null" {
		return node.Content[0].Value, true
	}
	if inner, ok := strings.CutPrefix(node.Value, "{"); ok && closingBrace(inner) == len(inner)-1 {
		return inner[:len(inner)-1], true
	}
	return node.Value, false
}

func (c *stepCompiler) readFor(node *yaml.Node) (err error) {
	match := forClause.FindStringSubmatch(node.Value)
	if match == nil || slices.Contains(eventVariables, match[1]) {
		return errors.New("want a new name and a list, such as: m in data.members")
	}
	c.variable, c.variables = match[1], append(slices.Clone(eventVariables), match[1])
	c.list, err = CompileExpression(match[2], eventVariables...)
	return err
}

func (c *stepCompiler) readIf(node *yaml.Node) (err error) {
	text, _ := source(node)
	if c.guard, err = CompileExpression(text, eventVariables...); err != nil {
		c.guardLoops = true
		c.guard, err = CompileExpression(text, c.variables...)
	}
	return err
}

func (c *stepCompiler) readUntil(node *yaml.Node) (err error) {
	text, _ := source(node)
	if _, err := event.ParseTime(text); err == nil {
		text = strconv.Quote(text)
	}
	c.until, err = CompileExpression(text, c.variables...)
	return err
}

func (c *stepCompiler) readCaveat(node *yaml.Node) error {
	name, context := node, (*yaml.Node)(nil)
	if node.Kind == yaml.MappingNode {
		fields, err := File{}.Fields(node, "name", "context")
		if name, context = fields["name"], fields["context"]; err != nil || name == nil {
			return errors.New("a caveat is a name, or has the keys name and context")
		}
	}
	definition := c.rules.model.Caveat(name.Value)
	if c.caveat = name.Value; definition == nil {
		return fmt.Errorf("the schema has no caveat %q", c.caveat)
	}
	if context == nil {
		return nil
	}
	text, braced := source(context)
	if context.Kind == yaml.MappingNode && !braced {
		var members []string
		for pair := range slices.Chunk(context.Content, 2) {
			if definition.GetParameterTypes()[pair[0].Value] == nil {
				return fmt.Errorf("caveat %s has no parameter %q", c.caveat, pair[0].Value)
			}
			value, err := parameterSource(yamlfile.Resolve(pair[1]))
			if err != nil {
				return err
			}
			members = append(members, strconv.Quote(pair[0].Value)+": dyn("+value+")")
		}
		text = "{" + strings.Join(members, ", ") + "}"
	}
	var err error
	c.context, err = CompileExpression(text, c.variables...)
	return err
}

// parameterSource gives the CEL of a caveat parameter: what is in braces, or else the value itself.
func parameterSource(node *yaml.Node) (string, error) {
	text, braced := source(node)
	if braced {
		return text, nil
	}
	if strings.HasPrefix(text, "data.") || strings.HasPrefix(text, "event.") {
		return "", fmt.Errorf(`%s would be taken as text; write "{%s}"`, text, text)
	}
	value, err := File{Name: "the value at line"}.JSON(node)
	if err != nil {
		return "", err
	}
	literal, err := event.EncodeJSON(value)
	return string(literal), err
}

func (c *stepCompiler) template(node *yaml.Node, variables []string) (template, error) {
	if node.Kind != yaml.ScalarNode {
		return nil, errors.New(`want one line of text; put it in quotes if it starts with { or holds ": "`)
	}
	return parseTemplate(strings.TrimSpace(node.Value), variables)
}

func (c *stepCompiler) readTarget(node *yaml.Node) error {
	t, err := c.template(node, eventVariables)
	if err != nil {
		c.removesLoop = true
		if t, err = c.template(node, c.variables); err != nil {
			return err
		}
	}
	// Only a set removes before its loop. Any other step runs whole for each item, or not at all.
	c.removesLoop = c.list != nil && (c.removesLoop || c.verb != "set")
	patterns, err := parsePatterns(t)
	if err != nil {
		return err
	}
	first := patterns[0]
	one := len(patterns) == 1 && !first.resource.id.is(tuples.Any)
	switch {
	case c.verb == "add" && (!one || first.subject == nil):
		return errors.New("add takes one tuple, such as project:{data.id}#site@site:{data.site}")
	case c.verb == "set" && (!one || first.relation == nil || first.subject != nil):
		return errors.New("set takes one relation of one object, such as project:{data.id}#site")
	case c.verb == "delete" && (!one || first.relation != nil):
		return errors.New("delete takes one object, such as project:{data.id}")
	case c.verb == "remove" && first.relation == nil:
		return errors.New("remove names its relations, such as project:{data.id}#admin|user; delete removes an object")
	case c.verb == "add":
		return c.addTuple(first)
	}
	c.removes = patterns
	for _, p := range patterns {
		if err := c.check(p, false); err != nil {
			return err
		}
	}
	return nil
}

func (c *stepCompiler) readTo(node *yaml.Node) error {
	for _, item := range yamlfile.Items(node) {
		t, err := c.template(item, c.variables)
		if err != nil {
			return err
		}
		tuple := c.removes[0]
		if tuple.subject, err = parseSubject(t); err != nil {
			return err
		}
		if err := c.addTuple(tuple); err != nil {
			return err
		}
	}
	return nil
}

func (c *stepCompiler) addTuple(p patternTemplate) error {
	c.adds = append(c.adds, p)
	return c.check(p, true)
}

// check holds a template against the schema, as far as its names are literal.
func (c *stepCompiler) check(p patternTemplate, adding bool) error {
	form, knownForm := c.form(p.subject)
	if _, err := c.rules.model.Type(form.Type); form.Type != "" && err != nil {
		return err
	}
	typ, knownType := p.resource.typ.constant()
	if !knownType {
		return nil
	}
	relation, knownRelation := p.relation.constant()
	if err := c.rules.CheckRemove(tuples.Pattern{Resource: tuples.Object{Type: typ}, Relation: relation}); err != nil {
		return err
	}
	switch {
	case !knownRelation || !knownForm:
		return nil
	case adding:
		return c.rules.model.CheckForm(typ, relation, form)
	}
	return c.rules.model.CheckBareForm(typ, relation, form)
}

func (c *stepCompiler) form(s *subjectTemplate) (model.Form, bool) {
	if s == nil {
		return model.Form{}, false
	}
	typ, knownType := s.typ.constant()
	relation, knownRelation := s.relation.constant()
	form := model.Form{Type: typ, Relation: relation, Everyone: s.id.is(tuples.Everyone), Caveat: c.caveat, Expires: c.until != nil}
	return form, knownType && knownRelation
}
