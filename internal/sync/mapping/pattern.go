package mapping

import (
	"errors"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"github.com/relayd/relayd/internal/fault"
	"github.com/relayd/relayd/internal/tuples"
)

// separators may start the text between two values of one ID.
const separators = "/:.,;+=~!$&^-_| "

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
	if err := checkLiterals(id); err != nil {
		return o, err
	}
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

var secondObject = regexp.MustCompile(`\|\s*[a-z][\w/]*:`)

// checkLiterals catches slips that would quietly name another object, so that a removal would miss.
func checkLiterals(id template) error {
	first, last := id[0].text, id[len(id)-1].text
	if first != strings.TrimLeftFunc(first, unicode.IsSpace) || last != strings.TrimRightFunc(last, unicode.IsSpace) {
		return errors.New("the space would be part of the ID; take it out")
	}
	if slices.ContainsFunc(id, func(p piece) bool { return secondObject.MatchString(p.text) }) {
		return errors.New("| joins relations only; give each object a step")
	}
	return nil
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
