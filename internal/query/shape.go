package query

import (
	"slices"

	core "github.com/authzed/spicedb/pkg/proto/core/v1"

	"github.com/relayd/relayd/internal/model"
	"github.com/relayd/relayd/internal/tuples"
)

// An operand is a leaf of a permission's expression.
type operand struct {
	self bool
	// name is a relation or permission of the same object or, if via is set, of the subjects of that relation.
	name, via string
	all       bool
}

// operandsOf lists the leaves of a permission. It reports false for a relation or an unknown name.
func operandsOf(m *model.Model, typ, name string) ([]operand, bool) {
	for _, definition := range m.Compiled.ObjectDefinitions {
		if definition.GetName() != typ {
			continue
		}
		for _, relation := range definition.GetRelation() {
			if relation.GetName() == name && relation.GetUsersetRewrite() != nil {
				return appendOperands(nil, relation.GetUsersetRewrite()), true
			}
		}
	}
	return nil, false
}

func appendOperands(operands []operand, rewrite *core.UsersetRewrite) []operand {
	for _, child := range slices.Concat(rewrite.GetUnion().GetChild(), rewrite.GetIntersection().GetChild(), rewrite.GetExclusion().GetChild()) {
		switch c := child.GetChildType().(type) {
		case *core.SetOperation_Child_UsersetRewrite:
			operands = appendOperands(operands, c.UsersetRewrite)
		case *core.SetOperation_Child_XSelf:
			operands = append(operands, operand{self: true})
		case *core.SetOperation_Child_ComputedUserset:
			operands = append(operands, operand{name: c.ComputedUserset.GetRelation()})
		case *core.SetOperation_Child_TupleToUserset:
			arrow := c.TupleToUserset
			operands = append(operands, operand{via: arrow.GetTupleset().GetRelation(), name: arrow.GetComputedUserset().GetRelation()})
		case *core.SetOperation_Child_FunctionedTupleToUserset:
			arrow := c.FunctionedTupleToUserset
			operands = append(operands, operand{
				via: arrow.GetTupleset().GetRelation(), name: arrow.GetComputedUserset().GetRelation(),
				all: arrow.GetFunction() == core.FunctionedTupleToUserset_FUNCTION_ALL,
			})
		}
	}
	return operands
}

// A shape is what a permission depends on, however indirectly. On some shapes SpiceDB's lookups differ
// from its check, which defines the answers.
type shape struct {
	names     map[tuples.Relation]bool
	wildcards map[string]bool // by type
	self, all bool
	// caveatedAll says that all() follows a relation that takes a caveat.
	caveatedAll bool
}

func shapeOf(m *model.Model, typ, name string) *shape {
	s := &shape{names: map[tuples.Relation]bool{}, wildcards: map[string]bool{}}
	s.add(m, typ, name)
	return s
}

func (s *shape) add(m *model.Model, typ, name string) {
	if s.names[tuples.Relation{Type: typ, Name: name}] {
		return
	}
	s.names[tuples.Relation{Type: typ, Name: name}] = true
	operands, isPermission := operandsOf(m, typ, name)
	if !isPermission {
		forms, _ := m.Forms(typ, name) // none, where an arrow reaches a type that lacks the name
		for _, form := range forms {
			if form.Everyone {
				s.wildcards[form.Type] = true
			} else if form.Relation != "" {
				s.add(m, form.Type, form.Relation)
			}
		}
	}
	for _, o := range operands {
		s.self, s.all = s.self || o.self, s.all || o.all
		if o.via != "" {
			forms, _ := m.Forms(typ, o.via) // the schema is valid
			for _, form := range forms {
				s.caveatedAll = s.caveatedAll || o.all && form.Caveat != ""
				s.add(m, form.Type, o.name)
			}
		} else if !o.self {
			s.add(m, typ, o.name)
		}
	}
}

// hidesWildcard reports whether a subject such as group:ops#member meets group:*, which check lets stand
// for it and the lookups do not.
func (s *shape) hidesWildcard(subject tuples.Subject) bool {
	return subject.Relation != "" && s.wildcards[subject.Type]
}

func (s *shape) misleadsResourceLookup(subject tuples.Subject) bool {
	return s.self || s.caveatedAll || s.hidesWildcard(subject)
}

// SpiceDB's lookup of subjects takes self for a subject of any type, and under all() it passes over the
// objects that lack the name.
func (s *shape) misleadsSubjectLookup(subject tuples.Subject) bool {
	return s.self || s.all || s.hidesWildcard(subject)
}
