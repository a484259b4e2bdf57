package engine

import (
	"context"
	"fmt"
	"slices"

	v1 "github.com/authzed/authzed-go/proto/authzed/api/v1"
	"github.com/authzed/spicedb/pkg/schemadsl/compiler"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/relayd/relayd/internal/model"
)

// ReadModel reads the whole schema at SpiceDB's head, with the definitions that are not relayd's.
func (e *Engine) ReadModel(ctx context.Context) (*model.Model, error) {
	m, _, err := e.readModel(ctx)
	return m, err
}

// ModelOf reads the schema that goes with a settled cursor. SpiceDB only gives the one at its head, so
// the result is nil if that is another, or may be because a change of packs is under way.
func (e *Engine) ModelOf(ctx context.Context, cursor Cursor) (*model.Model, error) {
	m, at, err := e.readModel(ctx)
	if err != nil || at == "" {
		return nil, err
	}
	then, err := e.CursorAt(ctx, at)
	if err != nil || then.Store != cursor.Store || then.Schema != cursor.Schema || !then.Settled() && then.Base == "" {
		return nil, err
	}
	return m, nil
}

func (e *Engine) readModel(ctx context.Context) (*model.Model, Snapshot, error) {
	answer, err := e.Client.ReadSchema(ctx, &v1.ReadSchemaRequest{})
	if err != nil && status.Code(err) != codes.NotFound {
		return nil, "", fmt.Errorf("read SpiceDB's schema: %w", err)
	}
	m, err := model.Compile("SpiceDB's schema", answer.GetSchemaText())
	return m, Snapshot(answer.GetReadAt().GetToken()), err
}

// WriteDefinitions writes the definitions of a schema, removes those named in drop unless another
// program still uses them, and keeps all others. It lets the cursor move from current to one whose Schema
// is next, and the caller's next write must make that move.
//
// SpiceDB has no precondition for a schema, but refuses one that leaves a tuple without its relation,
// and the cursor's relation is named after its Schema. So once the cursor has moved, a late write of an
// older schema is refused; and if one lands first, the move is.
func (e *Engine) WriteDefinitions(ctx context.Context, current Cursor, next int64, schema string, drop []string) error {
	existing, err := e.ReadModel(ctx)
	if err != nil {
		return err
	}
	ours, err := model.Compile("the packs' schema", schema+"\n"+reservedSchema(current.Schema, next))
	if err != nil {
		return err
	}
	err = e.writeMerged(ctx, ours, existing, drop)
	if code := status.Code(err); len(drop) > 0 && (code == codes.InvalidArgument || code == codes.FailedPrecondition) {
		err = e.writeMerged(ctx, ours, existing, nil)
	}
	if err != nil {
		return fmt.Errorf("write SpiceDB's schema: %w", err)
	}
	return nil
}

func (e *Engine) writeMerged(ctx context.Context, ours, existing *model.Model, drop []string) error {
	text, err := merge(ours, existing, drop)
	if err == nil {
		_, err = e.Client.WriteSchema(ctx, &v1.WriteSchemaRequest{Schema: text})
	}
	return err
}

// merge prints our definitions, and the existing ones of other names that are not in drop.
func merge(ours, existing *model.Model, drop []string) (string, error) {
	definitions := slices.Clone(ours.Compiled.OrderedDefinitions)
	for _, other := range existing.Compiled.OrderedDefinitions {
		if !slices.Contains(drop, other.GetName()) && definitionIn(ours, other.GetName()) == nil {
			definitions = append(definitions, other)
		}
	}
	return model.Source(definitions)
}

func definitionIn(m *model.Model, name string) compiler.SchemaDefinition {
	for _, definition := range m.Compiled.OrderedDefinitions {
		if definition.GetName() == name {
			return definition
		}
	}
	return nil
}
