package sqlite

import (
	"context"
	"fmt"
	"strconv"
	"time"

	"github.com/authzed/spicedb/pkg/datastore"

	"github.com/relayd/relayd/internal/database"
)

// A revision is the number of a commit.
type revision int64

func (r revision) String() string   { return strconv.FormatInt(int64(r), 10) }
func (revision) ByteSortable() bool { return false }

func (r revision) Equal(other datastore.Revision) bool { return other == datastore.Revision(r) }

func (r revision) GreaterThan(other datastore.Revision) bool {
	o, _ := other.(revision) // NoRevision is before all
	return r > o
}

func (r revision) LessThan(other datastore.Revision) bool {
	o, _ := other.(revision)
	return r < o
}

// RevisionFromString implements datastore.Datastore.
func (*Datastore) RevisionFromString(text string) (datastore.Revision, error) {
	n, err := strconv.ParseInt(text, 10, 64)
	if err != nil {
		return datastore.NoRevision, fmt.Errorf("not a SQLite revision: %w", err)
	}
	return revision(n), nil
}

// HeadRevision implements datastore.Datastore.
func (d *Datastore) HeadRevision(context.Context) (datastore.RevisionWithSchemaHash, error) {
	if d.life.Err() != nil {
		return datastore.RevisionWithSchemaHash{}, database.ErrClosed
	}
	h := d.head.Load()
	return datastore.RevisionWithSchemaHash{Revision: h.revision, SchemaHash: h.schemaHash}, nil
}

// OptimizedRevision is the head, which costs nothing here, so no read is ever stale.
func (d *Datastore) OptimizedRevision(ctx context.Context) (datastore.RevisionWithSchemaHash, error) {
	return d.HeadRevision(ctx)
}

// CheckRevision accepts the head, and every revision committed within the window.
func (d *Datastore) CheckRevision(ctx context.Context, candidate datastore.Revision) error {
	r, ok := candidate.(revision)
	newest := d.head.Load().revision
	switch {
	case !ok || r > newest:
		return datastore.NewInvalidRevisionErr(candidate, datastore.CouldNotDetermineRevision)
	case r == newest:
		return nil
	}
	recent, err := d.committedWithin(ctx, r, d.options.GCWindow)
	if err == nil && !recent {
		return datastore.NewInvalidRevisionErr(candidate, datastore.RevisionStale)
	}
	return err
}

func (d *Datastore) committedWithin(ctx context.Context, r revision, window time.Duration) (recent bool, err error) {
	err = d.db.Read(ctx, func(tx database.Tx) error {
		recent, err = database.One(tx, `SELECT 1 FROM revisions WHERE revision = $1 AND committed >= $2`,
			[]any{int64(r), time.Now().Add(-window).UnixMicro()})
		return err
	})
	return recent, err
}

// renewHead commits an empty revision if the head is old. Otherwise the first write after an idle
// spell would put the revision that every reader is using out of the window at once.
func (d *Datastore) renewHead(ctx context.Context) error {
	recent, err := d.committedWithin(ctx, d.head.Load().revision, d.options.GCWindow/2)
	if err == nil && !recent {
		_, err = d.ReadWriteTx(ctx, func(context.Context, datastore.ReadWriteTransaction) error { return nil })
	}
	return err
}

func (d *Datastore) keepHeadYoung() {
	for {
		select {
		case <-d.life.Done():
			return
		case <-time.After(d.options.GCInterval):
			_ = d.renewHead(d.life) // A store that cannot write can still be read, and the next round tries again.
		}
	}
}

// headAt finds the revision that was the head at a time, or the oldest one kept if that is later.
func (d *Datastore) headAt(ctx context.Context, at time.Time) (revision, error) {
	var found int64
	err := d.db.Read(ctx, func(tx database.Tx) error {
		_, err := database.One(tx, `SELECT coalesce(
			(SELECT revision FROM revisions WHERE committed <= $1 ORDER BY committed DESC, revision DESC LIMIT 1),
			(SELECT min(revision) FROM revisions))`, []any{at.UnixMicro()}, &found)
		return err
	})
	return revision(found), err
}

// checkKept refuses a revision whose history has been collected. It runs in the transaction of the
// read that it guards: a read without the dead tuples of its revision could miss a ban.
func checkKept(tx database.Tx, r revision) error {
	kept, err := database.One(tx, `SELECT 1 FROM revisions WHERE revision = $1`, []any{int64(r)})
	if err == nil && !kept {
		return datastore.NewInvalidRevisionErr(r, datastore.RevisionStale)
	}
	return err
}
