package model

import (
	"fmt"
	"maps"
	"slices"

	core "github.com/authzed/spicedb/pkg/proto/core/v1"
	"google.golang.org/protobuf/proto"

	"github.com/relayd/relayd/internal/tuples"
)

// A Change replaces one schema with another. SpiceDB checks such a write against what it holds, and the
// ledger must know the verdict first: an entry that SpiceDB refuses would hold up all after it.
type Change struct{ From, To *Model }

// Check reports what SpiceDB refuses whatever tuples there are.
func (c Change) Check() error {
	for _, name := range slices.Sorted(maps.Keys(c.From.caveats)) {
		caveat, kept := c.To.caveats[name]
		was := c.From.caveats[name].GetParameterTypes()
		for _, parameter := range slices.Sorted(maps.Keys(was)) {
			is, has := caveat.GetParameterTypes()[parameter]
			if !kept || has && proto.Equal(is, was[parameter]) {
				continue
			}
			verb := "changes the type of"
			if !has {
				verb = "removes"
			}
			return fmt.Errorf("the new caveat %s %s its parameter %q, which SpiceDB refuses; give the new caveat another name. Nothing was changed", name, verb, parameter)
		}
	}
	return nil
}

// Dropped names the types and caveats that go.
func (c Change) Dropped() []string {
	kept := map[string]bool{}
	for _, definition := range c.To.Compiled.OrderedDefinitions {
		kept[definition.GetName()] = true
	}
	var names []string
	for _, definition := range c.From.Compiled.OrderedDefinitions {
		if !kept[definition.GetName()] {
			names = append(names, definition.GetName())
		}
	}
	return names
}

// Narrowed lists the relations whose tuples may be in the way of the change: those that lose a form or
// go, and those that take as subjects a relation that goes.
func (c Change) Narrowed() []tuples.Relation {
	var narrowed []tuples.Relation
	for _, typ := range c.From.TypeNames() {
		for _, name := range c.From.types[typ].Relations {
			if slices.ContainsFunc(c.From.formsOf(typ, name), func(f Form) bool {
				return !slices.Contains(c.To.formsOf(typ, name), f) || c.removes(f.Type, f.Relation)
			}) {
				narrowed = append(narrowed, tuples.Relation{Type: typ, Name: name})
			}
		}
	}
	return narrowed
}

// removes takes a relation that becomes a permission for one that is deleted, as SpiceDB does.
func (c Change) removes(typ, relation string) bool {
	return c.From.formsOf(typ, relation) != nil && c.To.formsOf(typ, relation) == nil
}

// CheckArrows reports an arrow of a type that would lose what it points at. SpiceDB allows that, and the
// arrow then finds nobody, which in an exclusion grants access.
func (c Change) CheckArrows(typ string) error {
	has := func(m *Model, typ, name string) bool {
		return m.types[typ] != nil && m.types[typ].CheckName(name) == nil
	}
	for _, permission := range c.To.types[typ].Permissions {
		operands, _ := c.To.Operands(typ, permission)
		for _, o := range operands {
			for _, form := range c.To.formsOf(typ, o.Via) {
				if has(c.From, form.Type, o.Name) && !has(c.To, form.Type, o.Name) {
					return fmt.Errorf("%s#%s has an arrow to %s#%s", typ, permission, form.Type, o.Name)
				}
			}
		}
	}
	return nil
}

// Obstructs reports whether SpiceDB would refuse the change over a grant that both schemas allow.
func (c Change) Obstructs(g tuples.Grant) bool {
	switch {
	case g.Subject.Relation != "":
		return c.removes(g.Subject.Type, g.Subject.Relation)
	case g.Subject.ID == tuples.Everyone:
		// When a relation stops taking user, its search for such tuples finds user:* too.
		single := FormOf(g.Subject, g.Condition)
		single.Everyone = false
		takes := func(m *Model) bool { return slices.Contains(m.formsOf(g.Resource.Type, g.Relation), single) }
		return takes(c.From) && !takes(c.To)
	}
	return false
}

func (m *Model) formsOf(typ, relation string) []Form {
	if t := m.types[typ]; t != nil {
		return t.forms[relation]
	}
	return nil
}

// checkAliases finds a permission that is only another name for itself. SpiceDB's validation passes
// one, and its write then fails.
func checkAliases(file string, definition *core.NamespaceDefinition) error {
	aliases := map[string]string{}
	for _, relation := range definition.GetRelation() {
		if children := relation.GetUsersetRewrite().GetUnion().GetChild(); len(children) == 1 {
			aliases[relation.GetName()] = children[0].GetComputedUserset().GetRelation()
		}
	}
	for _, relation := range definition.GetRelation() {
		name := relation.GetName()
		for range len(aliases) {
			if name = aliases[name]; name == relation.GetName() {
				return fmt.Errorf("%s:%d: permission %s of %s is defined as itself", file,
					relation.GetSourcePosition().GetZeroIndexedLineNumber()+1, name, definition.GetName())
			}
		}
	}
	return nil
}
