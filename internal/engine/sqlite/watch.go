package sqlite

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/authzed/spicedb/pkg/datastore"

	"github.com/relayd/relayd/internal/database"
)

const defaultWatchWriteTimeout = time.Second

// Watch implements datastore.Datastore. A commit wakes watchers directly; nothing polls.
func (d *Datastore) Watch(ctx context.Context, after datastore.Revision, o datastore.WatchOptions) (<-chan datastore.RevisionChanges, <-chan error) {
	updates := make(chan datastore.RevisionChanges, cmp.Or(o.WatchBufferLength, d.options.WatchBuffer))
	errs := make(chan error, 1)
	if o.EmissionStrategy == datastore.EmitImmediatelyStrategy {
		errs <- errors.New("emit immediately strategy is unsupported in SQLite")
		close(updates)
		return updates, errs
	}
	d.running.Go(func() {
		defer close(updates)
		defer close(errs)
		watching, cancel := context.WithCancel(ctx)
		defer cancel()
		defer context.AfterFunc(d.life, cancel)()
		err := d.follow(watching, after, o, updates)
		if errors.Is(err, context.Canceled) {
			err = datastore.NewWatchCanceledErr()
		}
		errs <- err
	})
	return updates, errs
}

func (d *Datastore) follow(ctx context.Context, after datastore.Revision, o datastore.WatchOptions, updates chan<- datastore.RevisionChanges) error {
	seen, ok := after.(revision)
	if !ok || seen > d.head.Load().revision {
		return datastore.NewInvalidRevisionErr(after, datastore.CouldNotDetermineRevision)
	}
	for {
		h := d.head.Load()
		for seen < h.revision {
			seen++
			if err := d.emit(ctx, seen, o, updates); err != nil {
				return err
			}
		}
		select {
		case <-h.replaced:
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}

func (d *Datastore) emit(ctx context.Context, at revision, o datastore.WatchOptions, updates chan<- datastore.RevisionChanges) error {
	var c datastore.RevisionChanges
	err := d.db.Read(ctx, func(tx database.Tx) (err error) {
		c, err = readChanges(tx, at, o.Content)
		return err
	})
	send := func(changes datastore.RevisionChanges) error {
		select {
		case updates <- changes:
			return nil
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(cmp.Or(o.WatchBufferWriteTimeout, defaultWatchWriteTimeout)):
			return datastore.NewWatchDisconnectedErr()
		}
	}
	if err == nil && len(c.RelationshipChanges)+len(c.ChangedDefinitions)+len(c.DeletedNamespaces)+len(c.DeletedCaveats) > 0 {
		err = send(c)
	}
	if err == nil && o.Content&datastore.WatchCheckpoints != 0 {
		err = send(datastore.RevisionChanges{Revision: at, IsCheckpoint: true})
	}
	return err
}
