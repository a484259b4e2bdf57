package engine

import (
	"errors"
	"fmt"

	v1 "github.com/authzed/authzed-go/proto/authzed/api/v1"
	"google.golang.org/protobuf/types/known/structpb"
	"google.golang.org/protobuf/types/known/timestamppb"

	"github.com/relayd/relayd/internal/tuples"
)

// ObjectReference encodes an object for SpiceDB's API.
func ObjectReference(o tuples.Object) *v1.ObjectReference {
	return &v1.ObjectReference{ObjectType: o.Type, ObjectId: tuples.EncodeID(o.ID)}
}

// SubjectReference encodes a subject for SpiceDB's API.
func SubjectReference(s tuples.Subject) *v1.SubjectReference {
	return &v1.SubjectReference{Object: ObjectReference(s.Object), OptionalRelation: s.Relation}
}

// Relationship encodes a grant for SpiceDB's API.
func Relationship(g tuples.Grant) (*v1.Relationship, error) {
	r := &v1.Relationship{Resource: ObjectReference(g.Resource), Relation: g.Relation, Subject: SubjectReference(g.Subject)}
	if at, ok := g.ExpiresAt(); ok {
		r.OptionalExpiresAt = timestamppb.New(at)
	}
	if g.Caveat == "" {
		return r, nil
	}
	r.OptionalCaveat = &v1.ContextualizedCaveat{CaveatName: g.Caveat}
	if g.Context != "" {
		r.OptionalCaveat.Context = &structpb.Struct{}
		if err := r.OptionalCaveat.Context.UnmarshalJSON([]byte(g.Context)); err != nil {
			return nil, fmt.Errorf("caveat context of %s: %w", g.Tuple, err)
		}
	}
	return r, nil
}

// GrantOf undoes [Relationship].
func GrantOf(r *v1.Relationship) (tuples.Grant, error) {
	resourceID, resourceErr := tuples.DecodeID(r.GetResource().GetObjectId())
	subjectID, subjectErr := tuples.DecodeID(r.GetSubject().GetObject().GetObjectId())
	context, contextErr := tuples.ContextJSON(r.GetOptionalCaveat().GetContext().AsMap())
	g := tuples.Grant{
		Tuple: tuples.Tuple{
			Resource: tuples.Object{Type: r.GetResource().GetObjectType(), ID: resourceID},
			Relation: r.GetRelation(),
			Subject: tuples.Subject{
				Object:   tuples.Object{Type: r.GetSubject().GetObject().GetObjectType(), ID: subjectID},
				Relation: r.GetSubject().GetOptionalRelation(),
			},
		},
		Condition: tuples.Condition{Caveat: r.GetOptionalCaveat().GetCaveatName(), Context: context},
	}
	if at := r.GetOptionalExpiresAt(); at != nil {
		g.Expires = tuples.ExpiryAt(at.AsTime())
	}
	return g, errors.Join(resourceErr, subjectErr, contextErr)
}
