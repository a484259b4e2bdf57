package main

import (
	"context"
	"errors"
	"io"
	"iter"
	"os/exec"

	v1 "github.com/authzed/authzed-go/proto/authzed/api/v1"
)

// spiceDB is SpiceDB on PostgreSQL with its defaults: caches on, and answers up to 5 s stale.
type spiceDB struct {
	*process
	client   v1.PermissionsServiceClient
	database string
	// loaded makes answers at least as fresh as the load, and otherwise as stale as SpiceDB likes.
	loaded *v1.Consistency
}

func (b *bench) startSpiceDB(ctx context.Context, schema string, tuples iter.Seq[*v1.Relationship]) (*spiceDB, error) {
	database, err := b.postgres.newDatabase(ctx)
	if err != nil {
		return nil, err
	}
	common := []string{"--datastore-engine=postgres", "--datastore-conn-uri=" + database, "--skip-release-check", "--log-level=warn"}
	if _, err := output(exec.CommandContext(ctx, b.spicedb, append([]string{"datastore", "migrate", "head"}, common...)...)); err != nil {
		return nil, err
	}
	address := freeAddress()
	s := &spiceDB{database: database}
	s.process, err = b.spawn(exec.Command(b.spicedb, append([]string{
		"serve", "--grpc-addr=" + address, "--grpc-preshared-key=" + key, "--metrics-enabled=false", "--telemetry-endpoint=",
	}, common...)...))
	if err != nil {
		return nil, err
	}
	conn, err := s.dial(ctx, address)
	if err != nil {
		return nil, err
	}
	s.client = v1.NewPermissionsServiceClient(conn)
	writeSchema := func() error {
		written, err := v1.NewSchemaServiceClient(conn).WriteSchema(ctx, &v1.WriteSchemaRequest{Schema: schema})
		s.loaded = &v1.Consistency{Requirement: &v1.Consistency_AtLeastAsFresh{AtLeastAsFresh: written.GetWrittenAt()}}
		return err
	}
	if err := s.await(ctx, writeSchema); err != nil {
		return nil, err
	}
	if err := s.load(ctx, tuples); err != nil {
		return nil, err
	}
	// An import returns no token, and a write after it does.
	return s, errors.Join(writeSchema(), analyse(ctx, database))
}

func (s *spiceDB) load(ctx context.Context, tuples iter.Seq[*v1.Relationship]) error {
	stream, err := s.client.ImportBulkRelationships(ctx)
	if err != nil {
		return err
	}
	for batch := range batches(tuples, 1000) {
		if stream.Send(&v1.ImportBulkRelationshipsRequest{Relationships: batch}) != nil {
			break // CloseAndRecv has the reason
		}
	}
	_, err = stream.CloseAndRecv()
	return err
}

func (f fact) relationship() *v1.Relationship {
	return &v1.Relationship{
		Resource: &v1.ObjectReference{ObjectType: f.typ, ObjectId: f.id}, Relation: f.relation,
		Subject: &v1.SubjectReference{Object: &v1.ObjectReference{ObjectType: f.subjectType, ObjectId: f.subjectID}, OptionalRelation: f.subjectRelation},
	}
}

func (c *clinic) relationships(yield func(*v1.Relationship) bool) {
	for f := range c.facts() {
		if !yield(f.relationship()) {
			return
		}
	}
}

func (q question) subject() *v1.SubjectReference {
	return &v1.SubjectReference{Object: &v1.ObjectReference{ObjectType: "user", ObjectId: q.user}}
}

func (s *spiceDB) check(ctx context.Context, q question) (bool, error) {
	answer, err := s.client.CheckPermission(ctx, &v1.CheckPermissionRequest{
		Consistency: s.loaded, Subject: q.subject(), Permission: q.permission,
		Resource: &v1.ObjectReference{ObjectType: q.resourceType, ObjectId: q.resourceID},
	})
	return answer.GetPermissionship() == v1.CheckPermissionResponse_PERMISSIONSHIP_HAS_PERMISSION, err
}

func (s *spiceDB) list(ctx context.Context, q question, limit int) (ids []string, err error) {
	stream, err := s.client.LookupResources(ctx, &v1.LookupResourcesRequest{
		Consistency: s.loaded, Subject: q.subject(), Permission: q.permission, ResourceObjectType: q.resourceType, OptionalLimit: uint32(limit),
	})
	for err == nil {
		var found *v1.LookupResourcesResponse
		if found, err = stream.Recv(); errors.Is(err, io.EOF) {
			return ids, nil
		}
		ids = append(ids, found.GetResourceObjectId())
	}
	return nil, err
}

func (s *spiceDB) write(ctx context.Context, facts []fact) error {
	request := &v1.WriteRelationshipsRequest{}
	for _, f := range facts {
		update := &v1.RelationshipUpdate{Operation: v1.RelationshipUpdate_OPERATION_TOUCH, Relationship: f.relationship()}
		if f.removed {
			update.Operation = v1.RelationshipUpdate_OPERATION_DELETE
		}
		request.Updates = append(request.Updates, update)
	}
	_, err := s.client.WriteRelationships(ctx, request)
	return err
}
