package engine

import (
	"context"
	"errors"
	"fmt"
	"time"

	spicedbstore "github.com/authzed/spicedb/pkg/cmd/datastore"
	"github.com/authzed/spicedb/pkg/datastore"
	"github.com/authzed/spicedb/pkg/datastore/migration"
	"github.com/authzed/spicedb/pkg/migrate"
)

const (
	// gcWindow is how long a snapshot stays readable. relayd's tokens outlive it, since they are positions.
	gcWindow = time.Hour
	// writeConns serves the applier, a renewal and the garbage collector at once.
	writeConns = 4

	migrationTimeout = time.Hour
	migrationBatch   = 1000
)

// PostgresTables are those of SpiceDB's that grow with every write.
var PostgresTables = []string{"relation_tuple", "relation_tuple_transaction"}

// A Database is where SpiceDB's own PostgreSQL or CockroachDB datastore keeps its data.
type Database struct {
	// URL has a query part, and may hold a password.
	URL       string
	Cockroach bool
	// ReadConns bounds the connections that answer questions.
	ReadConns int
}

func (d Database) engine() string {
	if d.Cockroach {
		return spicedbstore.CockroachEngine
	}
	return spicedbstore.PostgresEngine
}

// Migrate creates or upgrades SpiceDB's tables. The caller keeps other processes from doing the same.
func (d Database) Migrate(ctx context.Context) error {
	config := &migration.Config{DatastoreEngine: d.engine(), DatastoreURI: d.URL, Timeout: migrationTimeout, BatchSize: migrationBatch}
	if err := migration.Run(ctx, config, migrate.Head); err != nil {
		return fmt.Errorf("migrate SpiceDB's tables: %w", err)
	}
	return nil
}

// Embed runs SpiceDB in this process, on a database that has been migrated.
func (d Database) Embed(ctx context.Context) (*Engine, error) {
	store, err := spicedbstore.NewDatastore(context.WithoutCancel(ctx), d.configure)
	if err != nil {
		return nil, fmt.Errorf("open SpiceDB's datastore: %w", err)
	}
	features, err := store.Features(ctx)
	if err != nil {
		return nil, errors.Join(fmt.Errorf("open SpiceDB's datastore: %w", err), store.Close())
	}
	e, err := embed(ctx, store, DefaultMaxUpdates)
	if err != nil {
		return nil, err
	}
	e.maxDeletes = sqlMaxDeletes
	switch {
	case features.Watch.Status == datastore.FeatureSupported:
	case d.Cockroach:
		e.Unwatchable = fmt.Errorf("CockroachDB gives no changefeed, which needs kv.rangefeed.enabled = true and the CHANGEFEED privilege: %s", features.Watch.Reason)
	default:
		e.Unwatchable = errors.New("PostgreSQL's track_commit_timestamp is off; turn it on, then restart PostgreSQL and relayd")
	}
	return e, nil
}

func (d Database) configure(c *spicedbstore.Config) {
	c.Engine, c.URI = d.engine(), d.URL
	if !d.Cockroach {
		c.URI += "&jit=off" // compiling the statement of a large write takes longer than running it
	}
	c.GCWindow = gcWindow
	c.ReadConnPool.MinOpenConns, c.ReadConnPool.MaxOpenConns = 1, d.ReadConns
	c.WriteConnPool.MinOpenConns, c.WriteConnPool.MaxOpenConns = 1, writeConns
	c.WriteAcquisitionTimeout = 10 * time.Second
	// It prunes connections to even out the nodes behind a balancer, which takes larger pools than these.
	c.EnableConnectionBalancing = false
	c.EnableDatastoreMetrics = false // they go to a registry that the whole process shares
	// [Engine.Renew] does its work. SpiceDB's own holds a connection, and delays Close by seconds.
	c.EnableRevisionHeartbeat = false
}
