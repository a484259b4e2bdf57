package model

import (
	"fmt"

	"github.com/relayd/relayd/internal/tuples"
)

// CheckWildcards finds a relation that takes another type's relation which holds everyone. SpiceDB
// forbids that, but notices or not by the order of the definitions, so it can store a schema that it
// refuses once read back. [Compile] lets such a schema be, since it also reads those of other programs.
func (m *Model) CheckWildcards(file string) error {
	for _, definition := range m.Compiled.ObjectDefinitions {
		for _, relation := range definition.GetRelation() {
			for _, form := range m.formsOf(definition.GetName(), relation.GetName()) {
				if form.Type == definition.GetName() {
					continue
				}
				if holder, found := m.wildcardUnder(tuples.Relation{Type: form.Type, Name: form.Relation}, map[tuples.Relation]bool{}); found {
					return fmt.Errorf("%s:%d: %s#%s takes %s, and so the wildcard of %s, which SpiceDB forbids; use an arrow", file,
						relation.GetSourcePosition().GetZeroIndexedLineNumber()+1, definition.GetName(), relation.GetName(), form.Bare(), holder)
				}
			}
		}
	}
	return nil
}

func (m *Model) wildcardUnder(relation tuples.Relation, seen map[tuples.Relation]bool) (holder tuples.Relation, found bool) {
	if seen[relation] {
		return holder, false
	}
	seen[relation] = true
	for _, form := range m.formsOf(relation.Type, relation.Name) {
		if form.Everyone {
			return relation, true
		}
		if holder, found = m.wildcardUnder(tuples.Relation{Type: form.Type, Name: form.Relation}, seen); found {
			return holder, true
		}
	}
	return holder, false
}
