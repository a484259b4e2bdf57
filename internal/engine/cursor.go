package engine

import (
	"context"
	"errors"
	"fmt"
	"strings"

	v1 "github.com/authzed/authzed-go/proto/authzed/api/v1"
	"google.golang.org/grpc/status"

	"github.com/relayd/relayd/internal/model"
)

const (
	cursorType     = model.ReservedPrefix + "cursor"
	positionType   = model.ReservedPrefix + "position"
	cursorID       = "main"
	cursorRelation = "position"

	reservedSchema = "definition " + positionType + " {}\n" +
		"definition " + cursorType + " {\n relation " + cursorRelation + ": " + positionType + "\n}\n"
)

// A Cursor is the one tuple that says how much of the ledger SpiceDB holds. Every write requires and
// replaces it. The zero Cursor stands for a SpiceDB that has none.
type Cursor struct {
	// Store is the identity of the ledger.
	Store string
	// Epoch rises each time an applier takes over.
	Epoch int64
	// Position is the last entry that is applied whole.
	Position int64
	// Part is 0, or one more than the steps done of the entry after Position.
	Part int64
	// Schema changes whenever the schema does: it is the position of the last change of packs.
	Schema int64
}

// Settled reports whether the tuples are exactly those of Position. Nothing may answer from a snapshot
// that is not: half of a change can grant what neither end does.
func (c Cursor) Settled() bool { return c.Store != "" && c.Part == 0 }

func (c Cursor) id() string {
	return fmt.Sprintf("%s_%d_%d_%d_%d", c.Store, c.Epoch, c.Position, c.Part, c.Schema)
}

func (c Cursor) update(operation v1.RelationshipUpdate_Operation) *v1.RelationshipUpdate {
	return &v1.RelationshipUpdate{Operation: operation, Relationship: &v1.Relationship{
		Resource: &v1.ObjectReference{ObjectType: cursorType, ObjectId: cursorID},
		Relation: cursorRelation,
		Subject:  &v1.SubjectReference{Object: &v1.ObjectReference{ObjectType: positionType, ObjectId: c.id()}},
	}}
}

func cursorFilter() *v1.RelationshipFilter {
	return &v1.RelationshipFilter{ResourceType: cursorType, OptionalResourceId: cursorID, OptionalRelation: cursorRelation}
}

func (c Cursor) precondition() *v1.Precondition {
	if c == (Cursor{}) {
		return &v1.Precondition{Operation: v1.Precondition_OPERATION_MUST_NOT_MATCH, Filter: cursorFilter()}
	}
	filter := cursorFilter()
	filter.OptionalSubjectFilter = &v1.SubjectFilter{SubjectType: positionType, OptionalSubjectId: c.id()}
	return &v1.Precondition{Operation: v1.Precondition_OPERATION_MUST_MATCH, Filter: filter}
}

// IsCursor reports whether a tuple from an export or a watch is the cursor.
func IsCursor(r *v1.Relationship) bool { return r.GetResource().GetObjectType() == cursorType }

// CursorOf reads a tuple for which [IsCursor] holds.
func CursorOf(r *v1.Relationship) (Cursor, error) {
	var c Cursor
	id := r.GetSubject().GetObject().GetObjectId()
	_, err := fmt.Sscan(strings.ReplaceAll(id, "_", " "), &c.Store, &c.Epoch, &c.Position, &c.Part, &c.Schema)
	if err != nil || c.id() != id {
		return Cursor{}, fmt.Errorf("the cursor %q in SpiceDB is not one that this relayd can read", id)
	}
	return c, nil
}

// HeadCursor reads the cursor at SpiceDB's head. Where there is none, both results are zero.
func (e *Engine) HeadCursor(ctx context.Context) (Cursor, Snapshot, error) {
	return e.readCursor(ctx, atHead())
}

// CursorAt reads the cursor of a snapshot.
func (e *Engine) CursorAt(ctx context.Context, at Snapshot) (Cursor, error) {
	cursor, _, err := e.readCursor(ctx, at.Consistency())
	return cursor, err
}

func (e *Engine) readCursor(ctx context.Context, at *v1.Consistency) (cursor Cursor, snapshot Snapshot, err error) {
	err = e.read(ctx, at, cursorFilter(), func(r *v1.ReadRelationshipsResponse) (err error) {
		if snapshot != "" {
			return errors.New("SpiceDB holds two cursors")
		}
		snapshot = Snapshot(r.GetReadAt().GetToken())
		cursor, err = CursorOf(r.GetRelationship())
		return err
	})
	if err != nil && reasonOf(status.Convert(err)) != v1.ErrorReason_ERROR_REASON_UNKNOWN_DEFINITION {
		return Cursor{}, "", fmt.Errorf("read the cursor: %w", err)
	}
	return cursor, snapshot, nil
}
