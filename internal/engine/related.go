package engine

import (
	"context"

	v1 "github.com/authzed/authzed-go/proto/authzed/api/v1"

	"github.com/relayd/relayd/internal/tuples"
)

// Related reads the tuples of one relation of a resource. A subject with a type narrows them to that type
// and subject relation and, if it has one, to its ID.
func (e *Engine) Related(ctx context.Context, at Snapshot, resource tuples.Object, relation string, subject tuples.Subject) ([]tuples.Grant, error) {
	filter := &v1.RelationshipFilter{ResourceType: resource.Type, OptionalResourceId: tuples.EncodeID(resource.ID), OptionalRelation: relation}
	if subject.Type != "" {
		filter.OptionalSubjectFilter = &v1.SubjectFilter{
			SubjectType: subject.Type, OptionalSubjectId: tuples.EncodeID(subject.ID),
			OptionalRelation: &v1.SubjectFilter_RelationFilter{Relation: subject.Relation},
		}
	}
	var grants []tuples.Grant
	err := e.read(ctx, at.Consistency(), filter, func(r *v1.ReadRelationshipsResponse) error {
		grant, err := GrantOf(r.GetRelationship())
		grants = append(grants, grant)
		return err
	})
	if err != nil {
		return nil, classify("read tuples", err)
	}
	return grants, nil
}
