package engine

import (
	"context"
	"fmt"
	"slices"
	"strings"

	v1 "github.com/authzed/authzed-go/proto/authzed/api/v1"
	"github.com/authzed/spicedb/pkg/schemadsl/compiler"

	"github.com/relayd/relayd/internal/model"
	"github.com/relayd/relayd/internal/tuples"
)

// JointSchema returns what a cluster's existing schema becomes when the wanted one is written, or why
// that cannot leave its other programs alone. The definitions that owned has are relayd's to change.
func JointSchema(existing, owned, wanted *model.Model) (joint *model.Model, err error) {
	names, err := clashes(existing, owned, wanted)
	if err != nil {
		return nil, err
	}
	if len(names) > 0 {
		return nil, fmt.Errorf("it already defines %s, differently from the packs", strings.Join(names, ", "))
	}
	var ours []string
	for _, definition := range owned.Compiled.OrderedDefinitions {
		ours = append(ours, definition.GetName())
	}
	for _, drop := range [][]string{ours, nil} { // as WriteDefinitions tries them
		var text string
		if text, err = merge(wanted, existing, drop); err == nil {
			joint, err = model.Compile("the joint schema", text)
		}
		if err == nil {
			err = checkOthersArrows(model.Change{From: existing, To: joint}, wanted)
			break
		}
	}
	if err != nil {
		return nil, fmt.Errorf("its other definitions need what the packs no longer have: %w", err)
	}
	return joint, nil
}

func checkOthersArrows(change model.Change, ours *model.Model) error {
	for _, typ := range change.To.TypeNames() {
		if definitionIn(ours, typ) != nil {
			continue
		}
		if err := change.CheckArrows(typ); err != nil {
			return err
		}
	}
	return nil
}

// HasHostedLedger reports whether some relayd has written to a cluster's schema.
func HasHostedLedger(existing *model.Model) bool { return definitionIn(existing, cursorType) != nil }

// EachObstacle passes fn the tuples at SpiceDB's head over which it would refuse a change of its schema.
// IDs that are not in relayd's encoding come as they are stored.
func (e *Engine) EachObstacle(ctx context.Context, change model.Change, fn func(tuples.Tuple) error) error {
	for _, relation := range change.Narrowed() {
		filter := &v1.RelationshipFilter{ResourceType: relation.Type, OptionalRelation: relation.Name}
		err := e.read(ctx, atHead(), filter, func(r *v1.ReadRelationshipsResponse) error {
			key, condition, err := stored(r.GetRelationship())
			if err != nil {
				return err
			}
			g := tuples.Grant{Condition: condition}
			if g.Tuple, err = tuples.ParseKey(key); err != nil {
				g.Tuple = StoredTuple(key)
			}
			if change.To.CheckForm(relation.Type, relation.Name, model.FormOf(g.Subject, g.Condition)) == nil && !change.Obstructs(g) {
				return nil
			}
			return fn(g.Tuple)
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// clashes names the definitions of wanted that would replace different ones of another program.
func clashes(existing, owned, wanted *model.Model) ([]string, error) {
	var names []string
	for _, definition := range wanted.Compiled.OrderedDefinitions {
		other := definitionIn(existing, definition.GetName())
		if other == nil || definitionIn(owned, definition.GetName()) != nil {
			continue
		}
		ours, err := statementsOf(definition)
		if err != nil {
			return nil, err
		}
		theirs, err := statementsOf(other)
		if err != nil {
			return nil, err
		}
		if !slices.Equal(ours, theirs) {
			names = append(names, definition.GetName())
		}
	}
	return names, nil
}

// statementsOf prints a definition as sorted lines without comments.
func statementsOf(definition compiler.SchemaDefinition) ([]string, error) {
	text, err := model.Source([]compiler.SchemaDefinition{definition})
	var lines []string
	inComment := false
	for line := range strings.Lines(text) {
		line = strings.TrimSpace(line)
		inComment = inComment || strings.HasPrefix(line, "/*")
		if !inComment && line != "" && !strings.HasPrefix(line, "//") {
			lines = append(lines, line)
		}
		inComment = inComment && !strings.HasSuffix(line, "*/")
	}
	slices.Sort(lines)
	return lines, err
}
