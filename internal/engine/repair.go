package engine

import (
	"context"
	"fmt"
	"strings"

	v1 "github.com/authzed/authzed-go/proto/authzed/api/v1"
	"google.golang.org/grpc"
	"google.golang.org/grpc/status"

	"github.com/relayd/relayd/internal/model"
	"github.com/relayd/relayd/internal/tuples"
)

// EachStored passes fn every tuple but the cursor, by its [tuples.Tuple.Key]. That has the IDs as SpiceDB
// does, so it also names a tuple whose IDs are not in relayd's encoding. An empty snapshot is the head.
func (e *Engine) EachStored(ctx context.Context, at Snapshot, fn func(resourceType, key string, c tuples.Condition)) error {
	consistency := atHead()
	if at != "" {
		consistency = at.Consistency()
	}
	err := receive(ctx, func(ctx context.Context) (grpc.ServerStreamingClient[v1.ExportBulkRelationshipsResponse], error) {
		return e.Client.ExportBulkRelationships(ctx, &v1.ExportBulkRelationshipsRequest{Consistency: consistency})
	}, func(batch *v1.ExportBulkRelationshipsResponse) error {
		for _, r := range batch.GetRelationships() {
			if IsCursor(r) {
				continue
			}
			key, condition, err := stored(r)
			if err != nil {
				return err
			}
			fn(r.GetResource().GetObjectType(), key, condition)
		}
		return nil
	})
	if err != nil {
		return fmt.Errorf("export SpiceDB's tuples: %w", err)
	}
	return nil
}

func stored(r *v1.Relationship) (key string, c tuples.Condition, err error) {
	bare, err := GrantOf(&v1.Relationship{OptionalCaveat: r.GetOptionalCaveat(), OptionalExpiresAt: r.GetOptionalExpiresAt()})
	resource, subject := r.GetResource(), r.GetSubject().GetObject()
	return resource.GetObjectType() + ":" + resource.GetObjectId() + "#" + r.GetRelation() +
		"@" + subject.GetObjectType() + ":" + subject.GetObjectId() + "#" + r.GetSubject().GetOptionalRelation(), bare.Condition, err
}

// StoredTuple splits a key of [Engine.EachStored], and leaves its IDs as they are stored.
func StoredTuple(key string) tuples.Tuple {
	split := func(text string) (s tuples.Subject) {
		text, s.Relation, _ = strings.Cut(text, "#")
		s.Type, s.ID, _ = strings.Cut(text, ":")
		return s
	}
	left, right, _ := strings.Cut(key, "@")
	resource := split(left)
	return tuples.Tuple{Resource: resource.Object, Relation: resource.Relation, Subject: split(right)}
}

// DeleteStored is [Engine.Write] for deletes of tuples from [StoredTuple]. There must be a cursor.
func (e *Engine) DeleteStored(ctx context.Context, from, to Cursor, deletes []tuples.Change) (Snapshot, error) {
	updates := []*v1.RelationshipUpdate{from.update(v1.RelationshipUpdate_OPERATION_DELETE), to.update(v1.RelationshipUpdate_OPERATION_TOUCH)}
	for _, t := range deletes {
		updates = append(updates, &v1.RelationshipUpdate{Operation: v1.RelationshipUpdate_OPERATION_DELETE, Relationship: &v1.Relationship{
			Resource: &v1.ObjectReference{ObjectType: t.Resource.Type, ObjectId: t.Resource.ID},
			Relation: t.Relation,
			Subject:  &v1.SubjectReference{Object: &v1.ObjectReference{ObjectType: t.Subject.Type, ObjectId: t.Subject.ID}, OptionalRelation: t.Subject.Relation},
		}})
	}
	answer, err := e.Client.WriteRelationships(ctx, &v1.WriteRelationshipsRequest{Updates: updates, OptionalPreconditions: []*v1.Precondition{from.precondition()}})
	switch {
	case err == nil:
		return Snapshot(answer.GetWrittenAt().GetToken()), nil
	case reasonOf(status.Convert(err)) == v1.ErrorReason_ERROR_REASON_WRITE_OR_DELETE_PRECONDITION_FAILURE:
		return "", ErrCursorMoved
	case len(deletes) > 1 && e.lowerLimit(status.Convert(err)):
		return "", ErrLimitLowered
	}
	return "", fmt.Errorf("delete %d tuples from SpiceDB: %w", len(deletes), err)
}

// Unlike names the wanted definitions that an existing schema lacks or has in another form.
func Unlike(existing, wanted *model.Model) ([]string, error) {
	none, err := model.Compile("", "")
	if err != nil {
		return nil, err
	}
	names, err := clashes(existing, none, wanted)
	for _, definition := range wanted.Compiled.OrderedDefinitions {
		if definitionIn(existing, definition.GetName()) == nil {
			names = append(names, definition.GetName())
		}
	}
	return names, err
}
