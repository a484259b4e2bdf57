package mapping

import (
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/relayd/relayd/internal/fault"
	"github.com/relayd/relayd/internal/sync/event"
	"github.com/relayd/relayd/internal/tuples"
)

// separators may start the text between two values of one ID.
const separators = "/:.,;+=~!$&^-_| "

// A template is literal text with slots. Its structure is fixed when it is parsed, so no value can
// ever be read as a separator.
type template []piece

// A piece is literal text or, if it has one, an expression.
type piece struct {
	text string
	slot *Expression
}

func parseTemplate(text string, variables []string) (template, error) {
	var t template
	for text != "" {
		literal, rest, hasSlot := strings.Cut(text, "{")
		if strings.Contains(literal, "}") {
			return nil, errors.New("a } has no {")
		}
		if literal != "" {
			t = append(t, piece{text: literal})
		}
		if !hasSlot {
			break
		}
		end := closingBrace(rest)
		if end < 0 {
			return nil, errors.New("a { has no }")
		}
		slot, err := CompileExpression(rest[:end], variables...)
		if err != nil {
			return nil, err
		}
		t, text = append(t, piece{slot: slot}), rest[end+1:]
	}
	return t, nil
}

// closingBrace finds the end of a slot, past the braces and quotes of the CEL inside it.
func closingBrace(text string) int {
	depth, quote := 0, byte(0)
	for i := 0; i < len(text); i++ {
		switch c := text[i]; {
		case quote != 0 && c == '\\':
			i++
		case quote != 0:
			if c == quote {
				quote = 0
			}
		case c == '"', c == '\'':
			quote = c
		case c == '{':
			depth++
		case c == '}' && depth == 0:
			return i
		case c == '}':
			depth--
		}
	}
	return -1
}

// cut splits at the first separator in the literal text.
func (t template) cut(separator string) (before, after template, found bool) {
	for i, p := range t {
		left, right, ok := strings.Cut(p.text, separator)
		if !ok {
			continue
		}
		before = append(before, t[:i]...)
		if left != "" {
			before = append(before, piece{text: left})
		}
		if right != "" {
			after = append(after, piece{text: right})
		}
		return before, append(after, t[i+1:]...), true
	}
	return t, nil, false
}

// constant returns the text of a template that has no slots.
func (t template) constant() (string, bool) {
	switch {
	case len(t) == 0:
		return "", true
	case len(t) == 1 && t[0].slot == nil:
		return t[0].text, true
	}
	return "", false
}

func (t template) is(text string) bool {
	constant, ok := t.constant()
	return ok && constant == text
}

// field names the template's values in an error.
func (t template) field() string {
	var sources []string
	for _, p := range t {
		if p.slot != nil {
			sources = append(sources, p.slot.source)
		}
	}
	return strings.Join(sources, ", ")
}

// fill evaluates the slots. In their values, the bytes in escape are written as %XX.
func (t template) fill(variables map[string]any, escape string) (string, error) {
	text := ""
	for _, p := range t {
		if p.slot == nil {
			text += p.text
			continue
		}
		value, err := p.slot.Evaluate(variables)
		if err != nil {
			return "", err
		}
		part, err := idText(value)
		if err != nil {
			return "", fault.In(p.slot.source, err)
		}
		for _, c := range []byte(escape) {
			part = strings.ReplaceAll(part, string(c), fmt.Sprintf("%%%02X", c))
		}
		text += part
	}
	return text, nil
}

func idText(value any) (string, error) {
	switch v := value.(type) {
	case int64:
		return strconv.FormatInt(v, 10), nil
	case string:
		return v, tuples.CheckID(v)
	}
	return "", fmt.Errorf("want a string or an integer, got %s", event.KindOf(value))
}

// An objectTemplate makes "type:id".
type objectTemplate struct {
	typ, id template
	// escape holds % and the separators of an ID with several values, which keeps the values apart.
	escape string
}

func parseObject(t template) (objectTemplate, error) {
	typ, id, found := t.cut(":")
	if !found || len(typ) == 0 || len(id) == 0 {
		return objectTemplate{}, errors.New("want type:id, such as project:{data.id}")
	}
	o := objectTemplate{typ: typ, id: id}
	if text, ok := id.constant(); ok && text != tuples.Any {
		return o, tuples.CheckID(text)
	}
	lastSlot := -1
	for i, p := range id {
		if p.slot == nil {
			continue
		}
		if lastSlot >= 0 {
			between := id[lastSlot+1].text
			if between == "" || !strings.Contains(separators, between[:1]) {
				return o, errors.New("the values of one ID need a separator between them, as in {data.room}/{data.user}")
			}
			if o.escape == "" {
				o.escape = "%"
			}
			if !strings.Contains(o.escape, between[:1]) {
				o.escape += between[:1]
			}
		}
		lastSlot = i
	}
	return o, nil
}

func (o objectTemplate) fill(variables map[string]any) (tuples.Object, error) {
	typ, err := o.typ.fill(variables, "")
	if err != nil {
		return tuples.Object{}, err
	}
	id, err := o.id.fill(variables, o.escape)
	if err == nil && len(o.id) > 1 {
		err = fault.In(o.id.field(), tuples.CheckID(id))
	}
	return tuples.Object{Type: typ, ID: id}, err
}

// A subjectTemplate makes "type:id" or "type:id#relation".
type subjectTemplate struct {
	objectTemplate
	relation template
}

func parseSubject(t template) (*subjectTemplate, error) {
	object, relation, hasRelation := t.cut("#")
	if hasRelation && len(relation) == 0 {
		return nil, errors.New("a relation must follow #")
	}
	o, err := parseObject(object)
	return &subjectTemplate{objectTemplate: o, relation: relation}, err
}

func (s *subjectTemplate) fill(variables map[string]any) (tuples.Subject, error) {
	object, err := s.objectTemplate.fill(variables)
	if err != nil {
		return tuples.Subject{}, err
	}
	relation, err := s.relation.fill(variables, "")
	return tuples.Subject{Object: object, Relation: relation}, err
}

// A patternTemplate makes one pattern or tuple. It has no relation in a delete, and may have no subject.
type patternTemplate struct {
	resource objectTemplate
	relation template
	subject  *subjectTemplate
}

// parsePatterns reads "type:id#a|b@subject" as one pattern for each relation.
func parsePatterns(t template) ([]patternTemplate, error) {
	object, rest, hasRelation := t.cut("#")
	resource, err := parseObject(object)
	if err != nil || !hasRelation {
		return []patternTemplate{{resource: resource}}, err
	}
	relations, subjectText, hasSubject := rest.cut("@")
	var subject *subjectTemplate
	if hasSubject {
		if subject, err = parseSubject(subjectText); err != nil {
			return nil, err
		}
	}
	var patterns []patternTemplate
	for more := true; more; {
		var relation template
		if relation, relations, more = relations.cut("|"); len(relation) == 0 {
			return nil, errors.New("a relation must follow # and each |")
		}
		patterns = append(patterns, patternTemplate{resource: resource, relation: relation, subject: subject})
	}
	return patterns, nil
}

func (p patternTemplate) fill(variables map[string]any) (filled tuples.Pattern, err error) {
	if filled.Resource, err = p.resource.fill(variables); err != nil {
		return filled, err
	}
	if filled.Relation, err = p.relation.fill(variables, ""); err != nil || p.subject == nil {
		return filled, err
	}
	filled.Subject, err = p.subject.fill(variables)
	return filled, err
}

// names lists the templates of the schema's names in the pattern.
func (p patternTemplate) names() template {
	names := append(append(template{}, p.resource.typ...), p.relation...)
	if p.subject != nil {
		names = append(append(names, p.subject.typ...), p.subject.relation...)
	}
	return names
}
