package engine

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"strings"

	v1 "github.com/authzed/authzed-go/proto/authzed/api/v1"
	"google.golang.org/genproto/googleapis/rpc/errdetails"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/relayd/relayd/internal/tuples"
)

// ErrCursorMoved says that a write changed nothing, because the cursor was not the one it required.
var ErrCursorMoved = errors.New("the cursor in SpiceDB has moved")

// ErrLimitLowered says that a write changed nothing because SpiceDB takes less than [Engine.Fit] allowed,
// and that Fit now allows less.
var ErrLimitLowered = errors.New("the write was too large for SpiceDB")

const (
	// maxWriteBytes keeps a write under gRPC's default message limit of 4 MiB.
	maxWriteBytes = 3 << 20
	minWriteBytes = 16 << 10
	cursorUpdates = 2
	// sqlMaxDeletes suits SpiceDB's SQL datastores, which delete with one condition of as many alternatives.
	// PostgreSQL took ten times as long over 1,000 as over 250.
	sqlMaxDeletes = 250
)

// Fit returns how many of the changes, from the first, go into one write.
func (e *Engine) Fit(changes []tuples.Change) int {
	const overhead = 64
	size, maxBytes, maxChanges := 0, int(e.maxBytes.Load()), int(e.maxUpdates.Load())-cursorUpdates
	deletes := 0
	for i, c := range changes {
		if c.Deleted {
			deletes++
		}
		// An ID grows threefold at worst, and a context as protobuf about sixfold (a list of digits).
		size += overhead + 3*(len(c.Resource.ID)+len(c.Subject.ID)) + 6*len(c.Context) + len(c.Caveat) +
			len(c.Resource.Type) + len(c.Relation) + len(c.Subject.Type) + len(c.Subject.Relation)
		if i > 0 && (size > maxBytes || i >= maxChanges || deletes > e.maxDeletes) {
			return i
		}
	}
	return len(changes)
}

// Write makes the changes and moves the cursor, all or nothing. The changes must [Engine.Fit] and name
// each tuple once, and the two cursors must differ.
func (e *Engine) Write(ctx context.Context, from, to Cursor, changes []tuples.Change) (Snapshot, error) {
	updates := make([]*v1.RelationshipUpdate, 0, len(changes)+cursorUpdates)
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
	if err != nil && len(changes) > 1 && e.lowerLimit(status.Convert(err)) {
		return "", ErrLimitLowered
	}
	if err != nil {
		return "", fmt.Errorf("write %d tuples to SpiceDB: %w", len(changes), err)
	}
	e.page.Store(to.page())
	return Snapshot(answer.GetWrittenAt().GetToken()), nil
}

// lowerLimit learns from a refusal how much a cluster takes, and reports whether that is news.
func (e *Engine) lowerLimit(refusal *status.Status) bool {
	if refusal.Code() == codes.ResourceExhausted && strings.Contains(refusal.Message(), "larger than max") && e.maxBytes.Load() > minWriteBytes {
		e.maxBytes.Store(e.maxBytes.Load() / 2)
		return true
	}
	for _, detail := range refusal.Details() {
		info, _ := detail.(*errdetails.ErrorInfo)
		allowed, err := strconv.ParseInt(info.GetMetadata()["maximum_updates_allowed"], 10, 64)
		if err == nil && allowed > cursorUpdates && allowed < e.maxUpdates.Load() {
			e.maxUpdates.Store(allowed)
			return true
		}
	}
	return false
}

// Renew makes a revision that changes nothing. SpiceDB has no cached answer for it, and will not
// find it too old when the next write comes, as it may a head that has long been idle.
func (e *Engine) Renew(ctx context.Context) error {
	if _, err := e.Client.WriteRelationships(ctx, &v1.WriteRelationshipsRequest{}); err != nil {
		return fmt.Errorf("make a new revision in SpiceDB: %w", err)
	}
	return nil
}
