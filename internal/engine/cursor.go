package engine

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"

	v1 "github.com/authzed/authzed-go/proto/authzed/api/v1"
	"google.golang.org/grpc/status"

	"github.com/relayd/relayd/internal/model"
)

// The cursor is the tuple relayd/cursor:PAGE#schema_SCHEMA@relayd/position:FIELDS.
const (
	cursorType   = model.ReservedPrefix + "cursor"
	positionType = model.ReservedPrefix + "position"

	// pagePositions is how many positions share the cursor's resource. A datastore keeps replaced tuples
	// for hours and a read of a resource steps over all of its own, so the cursor must move on.
	pagePositions = 128
)

// storableBase matches a snapshot that has room in the cursor's ID.
var storableBase = regexp.MustCompile(`^[a-zA-Z0-9+/=]{1,800}$`)

func cursorRelation(schema int64) string { return "schema_" + strconv.FormatInt(schema, 10) }

// reservedSchema defines the cursor under two values of its Schema, which may be the same.
func reservedSchema(current, next int64) string {
	relations := " relation " + cursorRelation(current) + ": " + positionType + "\n"
	if next != current {
		relations += " relation " + cursorRelation(next) + ": " + positionType + "\n"
	}
	return "definition " + positionType + " {}\ndefinition " + cursorType + " {\n" + relations + "}\n"
}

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
	// Stamp is when the entry at [Cursor.Begun] was committed, in microseconds, or 0 if that is unknown. It
	// tells the entry from one that took its position after the ledger was put back to an older copy.
	Stamp int64
	// Vacant says that the applier of this epoch has stopped, so that the next need not wait.
	Vacant bool
	// Base, if set, is a settled snapshot at Position, and says that the entry under way keeps the schema.
	Base Snapshot
}

// Settled reports whether the tuples are exactly those of Position. Nothing may answer from a snapshot
// that is not: half of a change can grant what neither end does.
func (c Cursor) Settled() bool { return c.Store != "" && c.Part == 0 }

// Begun is the last entry of which SpiceDB may hold anything.
func (c Cursor) Begun() int64 { return c.Position + min(c.Part, 1) }

// Precedes reports whether the cursor was written before another of the same store.
func (c Cursor) Precedes(other Cursor) bool {
	order := cmp.Or(cmp.Compare(c.Epoch, other.Epoch), cmp.Compare(c.Position, other.Position), cmp.Compare(c.Part, other.Part))
	return order < 0 || order == 0 && !c.Vacant && other.Vacant
}

// WithBase sets Base, if the snapshot can be stored.
func (c Cursor) WithBase(base Snapshot) Cursor {
	if storableBase.MatchString(string(base)) {
		c.Base = base
	}
	return c
}

func (c Cursor) page() int64 { return c.Position / pagePositions }

func (c Cursor) id() string {
	id := fmt.Sprintf("%s_%d_%d_%d_%d_%d_%t", c.Store, c.Epoch, c.Position, c.Part, c.Schema, c.Stamp, c.Vacant)
	if c.Base != "" {
		id += "|" + string(c.Base)
	}
	return id
}

func (c Cursor) update(operation v1.RelationshipUpdate_Operation) *v1.RelationshipUpdate {
	return &v1.RelationshipUpdate{Operation: operation, Relationship: &v1.Relationship{
		Resource: &v1.ObjectReference{ObjectType: cursorType, ObjectId: strconv.FormatInt(c.page(), 10)},
		Relation: cursorRelation(c.Schema),
		Subject:  &v1.SubjectReference{Object: &v1.ObjectReference{ObjectType: positionType, ObjectId: c.id()}},
	}}
}

func anyCursor() *v1.RelationshipFilter { return &v1.RelationshipFilter{ResourceType: cursorType} }

func cursorOnPage(page int64) *v1.RelationshipFilter {
	return &v1.RelationshipFilter{ResourceType: cursorType, OptionalResourceId: strconv.FormatInt(page, 10)}
}

func (c Cursor) precondition() *v1.Precondition {
	if c == (Cursor{}) {
		return &v1.Precondition{Operation: v1.Precondition_OPERATION_MUST_NOT_MATCH, Filter: anyCursor()}
	}
	filter := cursorOnPage(c.page())
	filter.OptionalRelation = cursorRelation(c.Schema)
	filter.OptionalSubjectFilter = &v1.SubjectFilter{SubjectType: positionType, OptionalSubjectId: c.id()}
	return &v1.Precondition{Operation: v1.Precondition_OPERATION_MUST_MATCH, Filter: filter}
}

// IsCursor reports whether a tuple from an export or a watch is the cursor.
func IsCursor(r *v1.Relationship) bool { return r.GetResource().GetObjectType() == cursorType }

// CursorOf reads a tuple for which [IsCursor] holds.
func CursorOf(r *v1.Relationship) (Cursor, error) {
	id := r.GetSubject().GetObject().GetObjectId()
	fields, base, _ := strings.Cut(id, "|")
	c := Cursor{Base: Snapshot(base)}
	_, err := fmt.Sscan(strings.ReplaceAll(fields, "_", " "), &c.Store, &c.Epoch, &c.Position, &c.Part, &c.Schema, &c.Stamp, &c.Vacant)
	if err != nil || c.id() != id {
		return Cursor{}, fmt.Errorf("the cursor %q in SpiceDB is not one that this relayd can read", id)
	}
	return c, nil
}

// HeadCursor reads the cursor at SpiceDB's head. Where there is none, both results are zero. SpiceDB
// shares a read of its head among callers, so the head may be from just before the call.
func (e *Engine) HeadCursor(ctx context.Context) (Cursor, Snapshot, error) {
	cursor, snapshot, err := e.findCursor(ctx, atHead())
	if snapshot != "" {
		e.page.Store(cursor.page())
	}
	return cursor, snapshot, err
}

// CursorAt reads the cursor of a snapshot.
func (e *Engine) CursorAt(ctx context.Context, at Snapshot) (Cursor, error) {
	cursor, _, err := e.findCursor(ctx, at.Consistency())
	return cursor, err
}

// findCursor looks where the cursor was last seen and just beyond, before it looks everywhere.
func (e *Engine) findCursor(ctx context.Context, at *v1.Consistency) (Cursor, Snapshot, error) {
	page := e.page.Load()
	for _, filter := range []*v1.RelationshipFilter{cursorOnPage(page), cursorOnPage(page + 1), cursorOnPage(page + 2), anyCursor()} {
		if cursor, snapshot, err := e.readCursor(ctx, at, filter); err != nil || snapshot != "" {
			return cursor, snapshot, err
		}
	}
	return Cursor{}, "", nil
}

func (e *Engine) readCursor(ctx context.Context, at *v1.Consistency, filter *v1.RelationshipFilter) (cursor Cursor, snapshot Snapshot, err error) {
	err = e.read(ctx, at, filter, func(r *v1.ReadRelationshipsResponse) (err error) {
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
