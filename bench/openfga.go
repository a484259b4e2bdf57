package main

import (
	"context"
	_ "embed"
	"errors"
	"fmt"
	"iter"
	"os/exec"
	"time"

	"github.com/jackc/pgx/v5"
	fga "github.com/openfga/api/proto/openfga/v1"
	"golang.org/x/sync/semaphore"
	"google.golang.org/protobuf/encoding/protojson"

	"github.com/relayd/relayd/internal/database"
)

// openFGAModel is pack/schema.zed in OpenFGA's terms.
//
//go:embed openfga_model.json
var openFGAModel []byte

// openFGA has its caches on, and its limits raised so that it can give whole lists and take large writes.
type openFGA struct {
	*process
	client       fga.OpenFGAServiceClient
	store, model string
	// writers admits one write at a time on SQLite, where more would wait for its lock and fail on it.
	writers *semaphore.Weighted
}

func (b *bench) startOpenFGA(ctx context.Context, engine, uri string) (*openFGA, error) {
	common := []string{"--datastore-engine=" + engine, "--datastore-uri=" + uri, "--log-level=warn"}
	if _, err := output(exec.CommandContext(ctx, b.openfga, append([]string{"migrate"}, common...)...)); err != nil {
		return nil, err
	}
	address := freeAddress()
	p, err := b.spawn(exec.Command(b.openfga, append([]string{
		"run", "--grpc-addr=" + address, "--http-enabled=false", "--playground-enabled=false", "--metrics-enabled=false",
		"--authn-method=preshared", "--authn-preshared-keys=" + key,
		"--check-query-cache-enabled", "--check-iterator-cache-enabled", "--list-objects-iterator-cache-enabled", "--check-cache-limit=1000000",
		"--listObjects-max-results=0", "--listObjects-deadline=60s", "--request-timeout=60s", fmt.Sprint("--max-tuples-per-write=", loadBatch),
	}, common...)...))
	if err != nil {
		return nil, err
	}
	conn, err := p.dial(ctx, address)
	if err != nil {
		return nil, err
	}
	o := &openFGA{process: p, client: fga.NewOpenFGAServiceClient(conn), writers: semaphore.NewWeighted(maxWriters)}
	if engine == "sqlite" {
		o.writers = semaphore.NewWeighted(1)
	}
	store, err := o.client.CreateStore(ctx, &fga.CreateStoreRequest{Name: "bench"})
	if err != nil {
		return nil, err
	}
	var model fga.WriteAuthorizationModelRequest
	if err := protojson.Unmarshal(openFGAModel, &model); err != nil {
		return nil, err
	}
	model.StoreId = store.GetId()
	written, err := o.client.WriteAuthorizationModel(ctx, &model)
	o.store, o.model = store.GetId(), written.GetAuthorizationModelId()
	return o, err
}

func (o *openFGA) check(ctx context.Context, q question) (bool, error) {
	answer, err := o.client.Check(ctx, &fga.CheckRequest{
		StoreId: o.store, AuthorizationModelId: o.model,
		TupleKey: &fga.CheckRequestTupleKey{User: "user:" + q.user, Relation: q.permission, Object: q.resourceType + ":" + q.resourceID},
	})
	return answer.GetAllowed(), err
}

// list gives the whole list whatever the limit, since ListObjects has no pages.
func (o *openFGA) list(ctx context.Context, q question, _ int) ([]string, error) {
	answer, err := o.client.ListObjects(ctx, &fga.ListObjectsRequest{
		StoreId: o.store, AuthorizationModelId: o.model, User: "user:" + q.user, Relation: q.permission, Type: q.resourceType,
	})
	ids := answer.GetObjects()
	for i := range ids {
		ids[i] = ids[i][len(q.resourceType)+1:]
	}
	return ids, err
}

func (o *openFGA) write(ctx context.Context, facts []fact) error {
	var writes []*fga.TupleKey
	var deletes []*fga.TupleKeyWithoutCondition
	for _, f := range facts {
		if user := f.user(); f.removed {
			deletes = append(deletes, &fga.TupleKeyWithoutCondition{User: user, Relation: f.relation, Object: f.typ + ":" + f.id})
		} else {
			writes = append(writes, &fga.TupleKey{User: user, Relation: f.relation, Object: f.typ + ":" + f.id})
		}
	}
	request := &fga.WriteRequest{StoreId: o.store, AuthorizationModelId: o.model}
	if len(writes) > 0 {
		request.Writes = &fga.WriteRequestWrites{TupleKeys: writes}
	}
	if len(deletes) > 0 {
		request.Deletes = &fga.WriteRequestDeletes{TupleKeys: deletes, OnMissing: "ignore"}
	}
	if err := o.writers.Acquire(ctx, 1); err != nil {
		return err
	}
	defer o.writers.Release(1)
	_, err := o.client.Write(ctx, request)
	return err
}

func (f fact) user() string {
	if f.subjectRelation == "" {
		return f.subjectType + ":" + f.subjectID
	}
	return f.subjectType + ":" + f.subjectID + "#" + f.subjectRelation
}

// copyInto fills OpenFGA's table on PostgreSQL directly. It has no bulk import, and its writes would take
// a third of the whole run.
func (o *openFGA) copyInto(ctx context.Context, url string, facts iter.Seq[fact]) error {
	conn, err := pgx.Connect(ctx, url)
	if err != nil {
		return err
	}
	next, stop := iter.Pull(facts)
	defer stop()
	count, now := 0, time.Now()
	_, err = conn.CopyFrom(ctx, pgx.Identifier{"tuple"},
		[]string{"store", "object_type", "object_id", "relation", "_user", "user_type", "ulid", "inserted_at"},
		pgx.CopyFromFunc(func() ([]any, error) {
			f, more := next()
			if count++; !more {
				return nil, nil
			}
			kind := "user"
			if f.subjectRelation != "" {
				kind = "userset"
			}
			return []any{o.store, f.typ, f.id, f.relation, f.user(), kind, fmt.Sprintf("%026d", count), now}, nil
		}))
	return errors.Join(err, conn.Close(ctx))
}

func analyseSQLite(ctx context.Context, file string) error {
	db, err := database.OpenSQLite(file, database.SurviveCrash)
	if err != nil {
		return err
	}
	return errors.Join(db.Write(ctx, func(tx database.Tx) error { return tx.Script("ANALYZE;") }), db.Close())
}
