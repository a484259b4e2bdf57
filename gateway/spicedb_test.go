package gateway

import (
	"fmt"
	"io"
	"testing"

	v1 "github.com/authzed/authzed-go/proto/authzed/api/v1"
	"github.com/stretchr/testify/require"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/relayd/relayd/internal/auth"
)

var planObject = &v1.ObjectReference{ObjectType: "doc", ObjectId: "plan"}

func spiceDBUser(id string) *v1.SubjectReference {
	return &v1.SubjectReference{Object: &v1.ObjectReference{ObjectType: "user", ObjectId: id}}
}

// onlyMessage reads a stream that must hold one message.
func onlyMessage[Message any](t *testing.T, stream interface{ Recv() (*Message, error) }, err error) *Message {
	t.Helper()
	require.NoError(t, err)
	message, err := stream.Recv()
	require.NoError(t, err)
	_, err = stream.Recv()
	require.ErrorIs(t, err, io.EOF)
	return message
}

func TestTheReadSideOfSpiceDBsAPI(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	ctx, permissions := r.as(r.newKey(auth.Query)), v1.NewPermissionsServiceClient(r.conn)
	check := func(user string, consistency *v1.Consistency) *v1.CheckPermissionResponse {
		answer, err := permissions.CheckPermission(ctx, &v1.CheckPermissionRequest{Consistency: consistency, Resource: planObject, Permission: "view", Subject: spiceDBUser(user)})
		require.NoError(t, err)
		return answer
	}
	before := check("ana", nil)
	require.Equal(t, v1.CheckPermissionResponse_PERMISSIONSHIP_HAS_PERMISSION, before.GetPermissionship())
	require.Equal(t, v1.CheckPermissionResponse_PERMISSIONSHIP_NO_PERMISSION, check("bo", nil).GetPermissionship())

	resources, err := permissions.LookupResources(ctx, &v1.LookupResourcesRequest{ResourceObjectType: "doc", Permission: "view", Subject: spiceDBUser("ana")})
	require.Equal(t, "plan", onlyMessage(t, resources, err).GetResourceObjectId())
	subjects, err := permissions.LookupSubjects(ctx, &v1.LookupSubjectsRequest{Resource: planObject, Permission: "view", SubjectObjectType: "user"})
	require.Equal(t, "ana", onlyMessage(t, subjects, err).GetSubject().GetSubjectObjectId())
	docs := &v1.RelationshipFilter{ResourceType: "doc"}
	read, err := permissions.ReadRelationships(ctx, &v1.ReadRelationshipsRequest{RelationshipFilter: docs})
	require.Equal(t, "viewer", onlyMessage(t, read, err).GetRelationship().GetRelation())
	export, err := permissions.ExportBulkRelationships(ctx, &v1.ExportBulkRelationshipsRequest{OptionalRelationshipFilter: docs})
	require.Len(t, onlyMessage(t, export, err).GetRelationships(), 1)
	tree, err := permissions.ExpandPermissionTree(ctx, &v1.ExpandPermissionTreeRequest{Resource: planObject, Permission: "view"})
	require.NoError(t, err)
	require.Contains(t, fmt.Sprint(tree.GetTreeRoot()), `"ana"`)
	schema, err := v1.NewSchemaServiceClient(r.conn).ReadSchema(ctx, &v1.ReadSchemaRequest{})
	require.NoError(t, err)
	require.Contains(t, schema.GetSchemaText(), "permission view = viewer")

	_, err = permissions.CheckPermission(ctx, &v1.CheckPermissionRequest{Resource: planObject, Permission: "fly", Subject: spiceDBUser("ana")})
	require.Equal(t, codes.FailedPrecondition, status.Code(err))
	require.Contains(t, fmt.Sprint(status.Convert(err).Details()), "ERROR_REASON_UNKNOWN_RELATION_OR_PERMISSION")

	watch, err := v1.NewWatchServiceClient(r.conn).Watch(ctx, &v1.WatchRequest{OptionalObjectTypes: []string{"doc"}, OptionalStartCursor: before.GetCheckedAt()})
	require.NoError(t, err)
	r.node.Write("-doc:plan#viewer@user:ana")
	require.Equal(t, v1.CheckPermissionResponse_PERMISSIONSHIP_NO_PERMISSION, check("ana", nil).GetPermissionship(), "an acknowledged removal shows at once")
	then := &v1.Consistency{Requirement: &v1.Consistency_AtExactSnapshot{AtExactSnapshot: before.GetCheckedAt()}}
	require.Equal(t, before.GetPermissionship(), check("ana", then).GetPermissionship())
	change, err := watch.Recv()
	require.NoError(t, err)
	require.Equal(t, v1.RelationshipUpdate_OPERATION_DELETE, change.GetUpdates()[0].GetOperation())
}

func TestSpiceDBsPagesOutlastAWrite(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	ctx, permissions := r.as(r.newKey(auth.Query)), v1.NewPermissionsServiceClient(r.conn)
	r.node.Write("doc:second#viewer@user:ana")
	read := &v1.ReadRelationshipsRequest{RelationshipFilter: &v1.RelationshipFilter{ResourceType: "doc"}, OptionalLimit: 1}
	lookup := &v1.LookupResourcesRequest{ResourceObjectType: "doc", Permission: "view", Subject: spiceDBUser("ana"), OptionalLimit: 1}
	var wereRead, wereFound []string
	for page := range 2 {
		tuples, err := permissions.ReadRelationships(ctx, read)
		tuple := onlyMessage(t, tuples, err)
		read.OptionalCursor, wereRead = tuple.GetAfterResultCursor(), append(wereRead, tuple.GetRelationship().GetResource().GetObjectId())
		resources, err := permissions.LookupResources(ctx, lookup)
		resource := onlyMessage(t, resources, err)
		lookup.OptionalCursor, wereFound = resource.GetAfterResultCursor(), append(wereFound, resource.GetResourceObjectId())
		r.node.Write(fmt.Sprintf("doc:q%d#viewer@user:ana", page))
	}
	require.ElementsMatch(t, []string{"plan", "second"}, wereRead)
	require.ElementsMatch(t, []string{"plan", "second"}, wereFound)

	read.OptionalCursor = &v1.Cursor{Token: "foreign"}
	tuples, err := permissions.ReadRelationships(ctx, read)
	require.NoError(t, err)
	_, err = tuples.Recv()
	require.Equal(t, codes.InvalidArgument, status.Code(err))
}

func TestSpiceDBsWritesAreRefusedEvenToAnAdmin(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	ctx, permissions := r.as(rigKey), v1.NewPermissionsServiceClient(r.conn)
	grant := &v1.Relationship{Resource: planObject, Relation: "viewer", Subject: spiceDBUser("bo")}
	refused := func(_ any, err error) {
		t.Helper()
		requireGRPCError(t, err, codes.PermissionDenied, "/v1/events or /v1/tuples/write")
	}
	refused(permissions.WriteRelationships(ctx, &v1.WriteRelationshipsRequest{Updates: []*v1.RelationshipUpdate{{Operation: v1.RelationshipUpdate_OPERATION_TOUCH, Relationship: grant}}}))
	refused(permissions.DeleteRelationships(ctx, &v1.DeleteRelationshipsRequest{RelationshipFilter: &v1.RelationshipFilter{ResourceType: "doc"}}))
	refused(v1.NewSchemaServiceClient(r.conn).WriteSchema(ctx, &v1.WriteSchemaRequest{Schema: rigSchema}))
	imports, err := permissions.ImportBulkRelationships(ctx)
	require.NoError(t, err)
	_ = imports.Send(&v1.ImportBulkRelationshipsRequest{Relationships: []*v1.Relationship{grant}}) // the status follows
	refused(imports.CloseAndRecv())
	require.Equal(t, []string{"doc:plan#viewer@user:ana"}, r.node.Tuples())
}
