package engine

import (
	"context"
	"fmt"
	"slices"

	v1 "github.com/authzed/authzed-go/proto/authzed/api/v1"
	"google.golang.org/grpc"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/types/known/structpb"

	"github.com/relayd/relayd/internal/tuples"
)

// bulkCheckSize keeps a request of the longest IDs under gRPC's message limit.
const bulkCheckSize = 500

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

// CheckAll answers checks that share a context, in order. If one fails, all do.
func (e *Engine) CheckAll(ctx context.Context, at Snapshot, checks []tuples.Check, values *structpb.Struct) ([]tuples.Decision, error) {
	decisions := make([]tuples.Decision, 0, len(checks))
	for chunk := range slices.Chunk(checks, bulkCheckSize) {
		request := &v1.CheckBulkPermissionsRequest{Consistency: at.Consistency()}
		for _, c := range chunk {
			request.Items = append(request.Items, &v1.CheckBulkPermissionsRequestItem{
				Resource: ObjectReference(c.Resource), Permission: c.Permission, Subject: SubjectReference(c.Subject), Context: values,
			})
		}
		answer, err := e.Client.CheckBulkPermissions(ctx, request)
		if err != nil {
			return nil, classify("check", err)
		}
		if len(answer.GetPairs()) != len(chunk) {
			return nil, fmt.Errorf("check: SpiceDB answered %d of %d", len(answer.GetPairs()), len(chunk))
		}
		for _, pair := range answer.GetPairs() {
			if failure := pair.GetError(); failure != nil {
				return nil, classify("check", status.ErrorProto(failure))
			}
			decisions = append(decisions, decisionOf(pair.GetItem().GetPermissionship(), pair.GetItem().GetPartialCaveatInfo()))
		}
	}
	return decisions, nil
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
