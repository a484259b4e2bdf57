package sqlite

import (
	"context"
	"fmt"
	"slices"

	"github.com/authzed/spicedb/pkg/migrate"
	"github.com/google/uuid"

	"github.com/relayd/relayd/internal/database"
)

// Tuples that exist are in live, and those that a later revision deleted or replaced are in dead.
// Keeping the two apart means that a tuple rewritten a million times costs a reader nothing.
const firstTables = `
CREATE TABLE store (unique_id TEXT NOT NULL, version TEXT NOT NULL);
CREATE TABLE revisions (revision INTEGER PRIMARY KEY, committed INTEGER NOT NULL, metadata BLOB NOT NULL);
CREATE INDEX revisions_by_time ON revisions (committed);
CREATE TABLE changes (id INTEGER PRIMARY KEY, revision INTEGER NOT NULL, updates BLOB NOT NULL);
CREATE INDEX changes_by_revision ON changes (revision);

CREATE TABLE live (
	rtype TEXT, rid TEXT, rel TEXT, stype TEXT, sid TEXT, srel TEXT,
	created INTEGER NOT NULL, caveat TEXT NOT NULL, context BLOB NOT NULL, expires INTEGER NOT NULL,
	PRIMARY KEY (rtype, rid, rel, stype, sid, srel)
) WITHOUT ROWID;
CREATE INDEX live_by_subject ON live (stype, sid, srel, rtype, rid, rel);
CREATE INDEX live_subject_sets ON live (rtype, rid, rel, stype, sid, srel) WHERE srel <> '...';
CREATE INDEX live_by_expiry ON live (expires) WHERE expires <> 0;

CREATE TABLE dead (
	rtype TEXT, rid TEXT, rel TEXT, stype TEXT, sid TEXT, srel TEXT,
	created INTEGER NOT NULL, caveat TEXT NOT NULL, context BLOB NOT NULL, expires INTEGER NOT NULL,
	deleted INTEGER NOT NULL
);
CREATE INDEX dead_by_revision ON dead (deleted);
CREATE INDEX dead_by_resource ON dead (rtype, rid, rel, stype, sid, srel);
CREATE INDEX dead_by_subject ON dead (stype, sid, srel, rtype, rid, rel);

CREATE TABLE definitions (
	kind TEXT, name TEXT, deleted INTEGER, created INTEGER NOT NULL, body BLOB NOT NULL,
	PRIMARY KEY (kind, name, deleted)
);
CREATE INDEX definitions_by_created ON definitions (created);
CREATE INDEX definitions_by_deleted ON definitions (deleted);
`

// migrations lists every step from an empty file. Released steps never change; append new ones.
var migrations = []struct {
	name string
	up   migrate.TxMigrationFunc[database.Tx]
}{
	{"1", func(_ context.Context, tx database.Tx) error {
		if err := tx.Script(firstTables + `INSERT INTO revisions VALUES (1, CAST(unixepoch('subsec') * 1e6 AS INTEGER), x'');`); err != nil {
			return err
		}
		_, err := tx.Exec(`INSERT INTO store VALUES ($1, '')`, uuid.NewString())
		return err
	}},
}

func newMigrationManager() (*migrate.Manager[migrationDriver, *database.SQLite, database.Tx], error) {
	manager := migrate.NewManager[migrationDriver, *database.SQLite, database.Tx]()
	previous := ""
	for _, step := range migrations {
		if err := manager.Register(step.name, previous, nil, step.up); err != nil {
			return nil, err
		}
		previous = step.name
	}
	return manager, nil
}

func migrateToHead(ctx context.Context, db *database.SQLite) error {
	manager, err := newMigrationManager()
	if err != nil {
		return err
	}
	known, err := manager.MigrationNames()
	if err != nil {
		return err
	}
	driver := migrationDriver{db}
	version, err := driver.Version(ctx)
	if err != nil {
		return err
	}
	if version != "" && !slices.Contains(known, version) {
		return fmt.Errorf("its format is %s, and this relayd knows formats up to %s; run a newer relayd", version, known[len(known)-1])
	}
	return manager.Run(ctx, driver, migrate.Head, migrate.LiveRun)
}

// migrationDriver lets SpiceDB's migration manager work on the file.
type migrationDriver struct{ db *database.SQLite }

func (d migrationDriver) Version(ctx context.Context) (version string, err error) {
	err = d.db.Read(ctx, func(tx database.Tx) error {
		exists, err := database.One(tx, `SELECT 1 FROM sqlite_schema WHERE name = 'store'`, nil)
		if exists {
			_, err = database.One(tx, `SELECT version FROM store`, nil, &version)
		}
		return err
	})
	return version, err
}

func (migrationDriver) WriteVersion(_ context.Context, tx database.Tx, version, _ string) error {
	_, err := tx.Exec(`UPDATE store SET version = $1`, version)
	return err
}

func (d migrationDriver) Conn() *database.SQLite { return d.db }

func (d migrationDriver) RunTx(ctx context.Context, fn migrate.TxMigrationFunc[database.Tx]) error {
	return d.db.Write(ctx, func(tx database.Tx) error { return fn(ctx, tx) })
}

func (d migrationDriver) Close(context.Context) error { return d.db.Close() }
