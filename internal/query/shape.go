package query

import (
	"slices"

	"github.com/relayd/relayd/internal/model"
	"github.com/relayd/relayd/internal/tuples"
)

// A shape is what a permission depends on, however indirectly. On some shapes SpiceDB's lookups differ
// from its check, which defines the answers.
type shape struct {
	names     map[tuples.Relation]bool
	wildcards map[string]bool // by type
	self, all bool
	// caveatedAll says that all() follows a relation that takes a caveat.
	caveatedAll bool
	caveats     bool
	// bothSides says that some permission has one operand on both sides of an exclusion.
	bothSides bool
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
	operands, isPermission := m.Operands(typ, name)
	if !isPermission {
		forms, _ := m.Forms(typ, name) // none, where an arrow reaches a type that lacks the name
		for _, form := range forms {
			if s.caveats = s.caveats || form.Caveat != ""; form.Everyone {
				s.wildcards[form.Type] = true
			} else if form.Relation != "" {
				s.add(m, form.Type, form.Relation)
			}
		}
	}
	s.bothSides = s.bothSides || isPermission && hasOperandOnBothSides(m, typ, name)
	for _, o := range operands {
		s.self, s.all = s.self || o.Self, s.all || o.All
		if o.Via != "" {
			forms, _ := m.Forms(typ, o.Via) // the schema is valid
			for _, form := range forms {
				s.caveats = s.caveats || form.Caveat != ""
				s.caveatedAll = s.caveatedAll || o.All && form.Caveat != ""
				s.add(m, form.Type, o.Name)
			}
		} else if !o.Self {
			s.add(m, typ, o.Name)
		}
	}
}

// hasOperandOnBothSides looks through the other permissions of the same object too.
func hasOperandOnBothSides(m *model.Model, typ, name string) bool {
	seen := map[model.Operand]bool{}
	var visit func(name string, excluded bool) bool
	visit = func(name string, excluded bool) bool {
		operands, _ := m.Operands(typ, name) // none, for a relation
		return slices.ContainsFunc(operands, func(o model.Operand) bool {
			if o.All, o.Excluded = false, o.Excluded || excluded; seen[o] {
				return false
			}
			seen[o] = true
			opposite := o
			opposite.Excluded = !o.Excluded
			return seen[opposite] || o.Via == "" && visit(o.Name, o.Excluded)
		})
	}
	return visit(name, false)
}

// hidesWildcard reports whether a subject such as group:ops#member meets group:*, which check lets stand
// for it and the lookups do not.
func (s *shape) hidesWildcard(subject tuples.Subject) bool {
	return subject.Relation != "" && s.wildcards[subject.Type]
}

// SpiceDB's lookup of resources takes the operand that led it to an object as true, caveat or not. Where
// that operand is excluded too, it drops an object whose check is conditional.
func (s *shape) misleadsResourceLookup(subject tuples.Subject) bool {
	return s.self || s.caveatedAll || s.caveats && s.bothSides || s.hidesWildcard(subject)
}

// SpiceDB's lookup of subjects takes self for a subject of any type, and under all() it passes over the
// objects that lack the name.
func (s *shape) misleadsSubjectLookup(subject tuples.Subject) bool {
	return s.self || s.all || s.hidesWildcard(subject)
}
