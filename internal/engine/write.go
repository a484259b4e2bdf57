package engine

import (
	"context"
	"errors"
	"fmt"
	"slices"

	v1 "github.com/authzed/authzed-go/proto/authzed/api/v1"
	"github.com/authzed/spicedb/pkg/schemadsl/compiler"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/relayd/relayd/internal/model"
	"github.com/relayd/relayd/internal/tuples"
)

// ErrCursorMoved says that a write changed nothing, because the cursor was not the one it required.
var ErrCursorMoved = errors.New("the cursor in SpiceDB has moved")

// maxWriteBytes keeps a write under gRPC's default message limit of 4 MiB.
const maxWriteBytes = 3 << 20

// Fit returns how many of the changes, from the first, go into one write.
func (e *Engine) Fit(changes []tuples.Change) int {
	const cursorUpdates, overhead = 2, 64
	size := 0
	for i, c := range changes {
		// An ID grows threefold at worst, and a context as protobuf about sixfold (a list of digits).
		size += overhead + 3*(len(c.Resource.ID)+len(c.Subject.ID)) + 6*len(c.Context) + len(c.Caveat) +
			len(c.Resource.Type) + len(c.Relation) + len(c.Subject.Type) + len(c.Subject.Relation)
		if i > 0 && (size > maxWriteBytes || i == e.maxUpdates-cursorUpdates) {
			return i
		}
	}
	return len(changes)
}

// Write makes the changes and moves the cursor, all or nothing. The changes must [Engine.Fit] and name
// each tuple once, and the two cursors must differ.
func (e *Engine) Write(ctx context.Context, from, to Cursor, changes []tuples.Change) (Snapshot, error) {
	updates := make([]*v1.RelationshipUpdate, 0, len(changes)+2)
	for _, change := range changes {
		operation := v1.RelationshipUpdate_OPERATION_TOUCH
		if change.Deleted {
			operation, change.Condition = v1.RelationshipUpdate_OPERATION_DELETE, tuples.Condition{}
		}
		relationship, err := Relationship(change.Grant)
		if err != nil {
			return "", err
		}
		updates = append(updates, &v1.RelationshipUpdate{Operation: operation, Relationship: relationship})
	}
	if from != (Cursor{}) {
		updates = append(updates, from.update(v1.RelationshipUpdate_OPERATION_DELETE))
	}
	answer, err := e.Client.WriteRelationships(ctx, &v1.WriteRelationshipsRequest{
		Updates:               append(updates, to.update(v1.RelationshipUpdate_OPERATION_TOUCH)),
		OptionalPreconditions: []*v1.Precondition{from.precondition()},
	})
	if reasonOf(status.Convert(err)) == v1.ErrorReason_ERROR_REASON_WRITE_OR_DELETE_PRECONDITION_FAILURE {
		return "", ErrCursorMoved
	}
	if err != nil {
		return "", fmt.Errorf("write %d tuples to SpiceDB: %w", len(changes), err)
	}
	return Snapshot(answer.GetWrittenAt().GetToken()), nil
}

// ReadModel reads the whole schema at SpiceDB's head, with the definitions that are not relayd's.
func (e *Engine) ReadModel(ctx context.Context) (*model.Model, error) {
	answer, err := e.Client.ReadSchema(ctx, &v1.ReadSchemaRequest{})
	if err != nil && status.Code(err) != codes.NotFound {
		return nil, fmt.Errorf("read SpiceDB's schema: %w", err)
	}
	return model.Compile("SpiceDB's schema", answer.GetSchemaText())
}

// WriteDefinitions writes the definitions of a schema, and the cursor's, removes those named in drop,
// and keeps all others. SpiceDB has no precondition for this, so relayd must be its only schema writer.
func (e *Engine) WriteDefinitions(ctx context.Context, schema string, drop []string) error {
	current, err := e.ReadModel(ctx)
	if err != nil {
		return err
	}
	ours, err := model.Compile("the packs' schema", schema+"\n"+reservedSchema)
	if err != nil {
		return err
	}
	definitions := slices.Clone(ours.Compiled.OrderedDefinitions)
	for _, other := range current.Compiled.OrderedDefinitions {
		sameName := func(d compiler.SchemaDefinition) bool { return d.GetName() == other.GetName() }
		if !slices.Contains(drop, other.GetName()) && !slices.ContainsFunc(definitions, sameName) {
			definitions = append(definitions, other)
		}
	}
	text, err := model.Source(definitions)
	if err == nil {
		_, err = e.Client.WriteSchema(ctx, &v1.WriteSchemaRequest{Schema: text})
	}
	if err != nil {
		return fmt.Errorf("write SpiceDB's schema: %w", err)
	}
	return nil
}
