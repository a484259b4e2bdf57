package tuples

import "iter"

// Mirrors lists, for each relation that has any, the relations that hold its reverse edges.
type Mirrors map[Relation][]Relation

// Of yields the reverse edges of t. "Everyone" is no object, so an edge to it has none.
func (m Mirrors) Of(t Tuple) iter.Seq[Tuple] {
	return func(yield func(Tuple) bool) {
		for _, to := range m[t.Kind()] {
			if to.Type != t.Subject.Type || t.Subject.ID == Everyone {
				continue
			}
			if !yield(Tuple{Resource: t.Subject.Object, Relation: to.Name, Subject: Subject{Object: t.Resource}}) {
				return
			}
		}
	}
}

// Sources maps each mirror to the relation that it reverses.
func (m Mirrors) Sources() map[Relation]Relation {
	sources := map[Relation]Relation{}
	for source, mirrors := range m {
		for _, mirror := range mirrors {
			sources[mirror] = source
		}
	}
	return sources
}
