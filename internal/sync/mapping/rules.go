// Package mapping turns events into effects on tuples, by the rules in the packs' events.yaml.
//
// Templates are parsed and checked against the schema when the rules are compiled. Whatever a value
// decides is checked again for each event, so an effect holds only what SpiceDB will accept.
package mapping

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/relayd/relayd/internal/fault"
	"github.com/relayd/relayd/internal/model"
	"github.com/relayd/relayd/internal/sync/event"
	"github.com/relayd/relayd/internal/tuples"
)

// MaxTuples bounds the adds and removes of one event. What a remove matches does not count.
const MaxTuples = 250_000

// ErrNoRule says that no pack maps an event's type.
var ErrNoRule = errors.New("no rule maps it")

// Rules are the compiled rules of all packs. They never change, and are safe for concurrent use.
type Rules struct {
	model   *model.Model
	mirrors tuples.Mirrors
	sources map[tuples.Relation]tuples.Relation // of each mirror
	events  map[string][]*step
}

// Mirrors returns the reverse edges that the ledger keeps. The caller must not change them.
func (r *Rules) Mirrors() tuples.Mirrors { return r.mirrors }

// Types lists the event types that have a rule, sorted.
func (r *Rules) Types() []string { return slices.Sorted(maps.Keys(r.events)) }

// Removes reports whether an event of this type can take a tuple away.
func (r *Rules) Removes(eventType string) bool {
	return slices.ContainsFunc(r.events[eventType], func(s *step) bool { return len(s.removes) > 0 })
}

// Map runs the rules of the event's type, from every pack, as one.
func (r *Rules) Map(e event.Event) (tuples.Effect, error) {
	steps, ok := r.events[e.Type]
	if !ok {
		return tuples.Effect{}, fault.Fieldf("type", "%q: %w; %s", e.Type, ErrNoRule, r.suggest(e.Type))
	}
	var effect tuples.Effect
	variables := map[string]any{"data": e.Data, "event": e.Attributes}
	for _, s := range steps {
		if err := s.run(r, variables, &effect); err != nil {
			return tuples.Effect{}, fmt.Errorf("%w (%s)", err, s.place)
		}
	}
	return effect, nil
}

// suggest names the types that share the first word of an unknown one, or else every first word.
func (r *Rules) suggest(eventType string) string {
	noun := func(name string) string {
		first, _, _ := strings.Cut(name, ".")
		return first
	}
	var nouns, alike []string
	for _, known := range r.Types() {
		if nouns = append(nouns, noun(known)); noun(known) == noun(eventType) {
			alike = append(alike, known)
		}
	}
	switch {
	case len(nouns) == 0:
		return "the packs map no events"
	case len(alike) > 0:
		return "there are rules for " + strings.Join(alike, ", ")
	}
	return "there are rules for events of " + strings.Join(slices.Compact(nouns), ", ")
}

// CheckAdd reports whether a grant may be written.
func (r *Rules) CheckAdd(g tuples.Grant) error {
	if err := r.checkWritable(g.Kind()); err != nil {
		return err
	}
	return r.model.CheckGrant(g)
}

// CheckRemove reports whether a pattern can match anything that may be removed. One that cannot is a
// mistake, and accepting it would lose a revocation.
func (r *Rules) CheckRemove(p tuples.Pattern) error {
	if _, err := r.model.Type(p.Resource.Type); err != nil || p.Relation == "" {
		return fault.In("resource", err)
	}
	if err := r.checkWritable(tuples.Tuple(p).Kind()); err != nil {
		return err
	}
	if p.HasSubject() {
		return r.model.CheckBareForm(p.Resource.Type, p.Relation, model.FormOf(p.Subject, tuples.Condition{}))
	}
	_, err := r.model.Forms(p.Resource.Type, p.Relation)
	return fault.In("relation", err)
}

func (r *Rules) checkWritable(relation tuples.Relation) error {
	if source, ok := r.sources[relation]; ok {
		return fault.Fieldf("relation", "%s mirrors %s and cannot be written; write that instead", relation, source)
	}
	return nil
}
