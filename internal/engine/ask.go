package engine

import (
	"context"
	"fmt"
	"slices"

	v1 "github.com/authzed/authzed-go/proto/authzed/api/v1"
	"google.golang.org/grpc"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/known/structpb"

	"github.com/relayd/relayd/internal/fault"
	"github.com/relayd/relayd/internal/tuples"
)

// These keep a request of the longest IDs, and its answer, under gRPC's message limit.
const (
	bulkCheckSize    = 500
	bulkContextBytes = 1 << 20
)

// Check answers one check.
func (e *Engine) Check(ctx context.Context, at Snapshot, c tuples.Check, values *structpb.Struct) (tuples.Decision, error) {
	answer, err := e.Client.CheckPermission(ctx, &v1.CheckPermissionRequest{
		Consistency: at.Consistency(), Context: values,
		Resource: ObjectReference(c.Resource), Permission: c.Permission, Subject: SubjectReference(c.Subject),
	})
	if err != nil {
		return tuples.Decision{}, classify("check", err)
	}
	return decisionOf(answer.GetPermissionship(), answer.GetPartialCaveatInfo()), nil
}

// A Question is a check with the values for its caveats.
type Question struct {
	tuples.Check
	Context *structpb.Struct
}

// An Answer is a decision, or why there is none.
type Answer struct {
	tuples.Decision
	Err error
}

// CheckAll answers checks that share a context, in order. If one fails, all do.
func (e *Engine) CheckAll(ctx context.Context, at Snapshot, checks []tuples.Check, values *structpb.Struct) ([]tuples.Decision, error) {
	questions := make([]Question, len(checks))
	for i, c := range checks {
		questions[i] = Question{c, values}
	}
	answers, err := e.CheckEach(ctx, at, questions)
	decisions := make([]tuples.Decision, len(answers))
	for i, answer := range answers {
		if decisions[i] = answer.Decision; answer.Err != nil {
			return nil, answer.Err
		}
	}
	return decisions, err
}

// CheckEach answers questions in order, each with its own error, as [Engine.Check] would.
func (e *Engine) CheckEach(ctx context.Context, at Snapshot, questions []Question) ([]Answer, error) {
	answers := make([]Answer, 0, len(questions))
	for len(questions) > 0 {
		request := &v1.CheckBulkPermissionsRequest{Consistency: at.Consistency()}
		for size := 0; len(request.Items) < min(len(questions), bulkCheckSize) && size < bulkContextBytes; {
			q := questions[len(request.Items)]
			size += proto.Size(q.Context)
			request.Items = append(request.Items, &v1.CheckBulkPermissionsRequestItem{
				Resource: ObjectReference(q.Resource), Permission: q.Permission, Subject: SubjectReference(q.Subject), Context: q.Context,
			})
		}
		bulk, err := e.Client.CheckBulkPermissions(ctx, request)
		if err != nil && fault.KindOf(classify("check", err)) == fault.Unavailable {
			return nil, classify("check", err)
		}
		if err == nil && len(bulk.GetPairs()) != len(request.Items) {
			return nil, fmt.Errorf("check: SpiceDB answered %d of %d", len(bulk.GetPairs()), len(request.Items))
		}
		for i, q := range questions[:len(request.Items)] {
			var answer Answer
			if err == nil && bulk.GetPairs()[i].GetItem() != nil {
				item := bulk.GetPairs()[i].GetItem()
				answer.Decision = decisionOf(item.GetPermissionship(), item.GetPartialCaveatInfo())
			} else {
				// SpiceDB works out like checks together, and fails them all for the sake of one.
				answer.Decision, answer.Err = e.Check(ctx, at, q.Check, q.Context)
			}
			if answer.Err != nil && fault.KindOf(answer.Err) == fault.Unavailable {
				return nil, answer.Err
			}
			answers = append(answers, answer)
		}
		questions = questions[len(request.Items):]
	}
	return answers, nil
}

func decisionOf(p v1.CheckPermissionResponse_Permissionship, partial *v1.PartialCaveatInfo) tuples.Decision {
	if p == v1.CheckPermissionResponse_PERMISSIONSHIP_CONDITIONAL_PERMISSION {
		return tuples.Decision{MissingContext: sortedSet(partial.GetMissingRequiredContext())}
	}
	return tuples.Decision{Allowed: p == v1.CheckPermissionResponse_PERMISSIONSHIP_HAS_PERMISSION}
}

// LookupResources lists every resource of a type on which the subject has the permission.
func (e *Engine) LookupResources(ctx context.Context, at Snapshot, subject tuples.Subject, permission, resourceType string, values *structpb.Struct) (tuples.Listing, error) {
	var found tuples.Listing
	err := receive(ctx, func(ctx context.Context) (grpc.ServerStreamingClient[v1.LookupResourcesResponse], error) {
		return e.Client.LookupResources(ctx, &v1.LookupResourcesRequest{
			Consistency: at.Consistency(), Context: values,
			ResourceObjectType: resourceType, Permission: permission, Subject: SubjectReference(subject),
		})
	}, func(r *v1.LookupResourcesResponse) error {
		return collect(&found, r.GetResourceObjectId(), r.GetPermissionship())
	})
	if err != nil {
		return tuples.Listing{}, classify("look up resources", err)
	}
	return tidy(found), nil
}

// LookupSubjects lists every subject of a type, with subjectRelation if that is not empty, that has the
// permission on the resource.
func (e *Engine) LookupSubjects(ctx context.Context, at Snapshot, resource tuples.Object, permission, subjectType, subjectRelation string, values *structpb.Struct) (tuples.Listing, error) {
	var found tuples.Listing
	err := receive(ctx, func(ctx context.Context) (grpc.ServerStreamingClient[v1.LookupSubjectsResponse], error) {
		return e.Client.LookupSubjects(ctx, &v1.LookupSubjectsRequest{
			Consistency: at.Consistency(), Context: values, Resource: ObjectReference(resource), Permission: permission,
			SubjectObjectType: subjectType, OptionalSubjectRelation: subjectRelation,
		})
	}, func(r *v1.LookupSubjectsResponse) error {
		for _, excluded := range r.GetExcludedSubjects() {
			id, err := tuples.DecodeID(excluded.GetSubjectObjectId())
			if err != nil {
				return err
			}
			// Somebody who may be excluded is not allowed until the context says so.
			found.Except = append(found.Except, id)
			if !certain(excluded.GetPermissionship()) {
				found.Conditional = append(found.Conditional, id)
			}
		}
		if s := r.GetSubject(); s.GetSubjectObjectId() != tuples.Everyone || !certain(s.GetPermissionship()) {
			return collect(&found, s.GetSubjectObjectId(), s.GetPermissionship())
		}
		found.Everyone = true
		return nil
	})
	if err != nil {
		return tuples.Listing{}, classify("look up subjects", err)
	}
	return tidy(found), nil
}

func certain(p v1.LookupPermissionship) bool {
	return p == v1.LookupPermissionship_LOOKUP_PERMISSIONSHIP_HAS_PERMISSION
}

func collect(found *tuples.Listing, encoded string, p v1.LookupPermissionship) error {
	id, err := tuples.DecodeID(encoded)
	if certain(p) {
		found.IDs = append(found.IDs, id)
	} else {
		found.Conditional = append(found.Conditional, id)
	}
	return err
}

// tidy sorts the lists. SpiceDB reports an ID once for each path, and one certain path settles it.
func tidy(l tuples.Listing) tuples.Listing {
	l.IDs = sortedSet(l.IDs)
	allowed := func(id string) bool {
		_, found := slices.BinarySearch(l.IDs, id)
		return found
	}
	l.Conditional = slices.DeleteFunc(sortedSet(l.Conditional), allowed)
	l.Except = slices.DeleteFunc(sortedSet(l.Except), allowed)
	return l
}

func sortedSet(list []string) []string {
	slices.Sort(list)
	return slices.Compact(list)
}

// Children lists, sorted, the IDs of the resources of a type that have the relation to an object.
func (e *Engine) Children(ctx context.Context, at Snapshot, resourceType, relation string, parent tuples.Object) ([]string, error) {
	var ids []string
	err := e.read(ctx, at.Consistency(), &v1.RelationshipFilter{
		ResourceType: resourceType, OptionalRelation: relation,
		OptionalSubjectFilter: &v1.SubjectFilter{SubjectType: parent.Type, OptionalSubjectId: tuples.EncodeID(parent.ID)},
	}, func(r *v1.ReadRelationshipsResponse) error {
		id, err := tuples.DecodeID(r.GetRelationship().GetResource().GetObjectId())
		ids = append(ids, id)
		return err
	})
	if err != nil {
		return nil, classify("read tuples", err)
	}
	return sortedSet(ids), nil
}

// Resources lists, sorted, the IDs of the resources of a type that have any tuple.
func (e *Engine) Resources(ctx context.Context, at Snapshot, resourceType string) ([]string, error) {
	var ids []string
	err := e.read(ctx, at.Consistency(), &v1.RelationshipFilter{ResourceType: resourceType}, func(r *v1.ReadRelationshipsResponse) error {
		id, err := tuples.DecodeID(r.GetRelationship().GetResource().GetObjectId())
		if len(ids) == 0 || ids[len(ids)-1] != id {
			ids = append(ids, id)
		}
		return err
	})
	if err != nil {
		return nil, classify("read tuples", err)
	}
	return sortedSet(ids), nil
}

func (e *Engine) read(ctx context.Context, at *v1.Consistency, filter *v1.RelationshipFilter, fn func(*v1.ReadRelationshipsResponse) error) error {
	return receive(ctx, func(ctx context.Context) (grpc.ServerStreamingClient[v1.ReadRelationshipsResponse], error) {
		return e.Client.ReadRelationships(ctx, &v1.ReadRelationshipsRequest{Consistency: at, RelationshipFilter: filter})
	}, fn)
}

// Export passes every tuple of a snapshot to fn, a batch at a time. The cursor is among them.
func (e *Engine) Export(ctx context.Context, at Snapshot, fn func([]*v1.Relationship) error) error {
	return classify("export tuples", receive(ctx, func(ctx context.Context) (grpc.ServerStreamingClient[v1.ExportBulkRelationshipsResponse], error) {
		return e.Client.ExportBulkRelationships(ctx, &v1.ExportBulkRelationshipsRequest{Consistency: at.Consistency()})
	}, func(r *v1.ExportBulkRelationshipsResponse) error { return fn(r.GetRelationships()) }))
}
