package sqlite

import (
	"errors"

	"github.com/authzed/spicedb/pkg/datastore"
	core "github.com/authzed/spicedb/pkg/proto/core/v1"
	"github.com/authzed/spicedb/pkg/tuple"
	"google.golang.org/protobuf/encoding/protowire"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/known/structpb"

	"github.com/relayd/relayd/internal/database"
)

// A revision's tuple changes are stored as runs of length-prefixed updates. That costs one insert for a
// whole write, where an index by revision would cost one for each tuple.
const maxUpdatesBytes = 1 << 20

func (t *transaction) record(update tuple.RelationshipUpdate) error {
	message := &core.RelationTupleUpdate{Operation: core.RelationTupleUpdate_TOUCH, Tuple: update.Relationship.ToCoreTuple()}
	if update.Operation == tuple.UpdateOperationDelete {
		message.Operation = core.RelationTupleUpdate_DELETE
	}
	encoded, err := message.MarshalVT()
	if err != nil {
		return err
	}
	if t.updates = protowire.AppendBytes(t.updates, encoded); len(t.updates) < maxUpdatesBytes {
		return nil
	}
	return t.flushUpdates()
}

func (t *transaction) flushUpdates() error {
	if len(t.updates) == 0 {
		return nil
	}
	_, err := t.tx.Exec(`INSERT INTO changes (revision, updates) VALUES ($1, $2)`, int64(t.at), t.updates)
	t.updates = t.updates[:0]
	return err
}

// readChanges reads what one revision changed.
func readChanges(tx database.Tx, at revision, content datastore.WatchContent) (datastore.RevisionChanges, error) {
	changes := datastore.RevisionChanges{Revision: at}
	// The history of a revision goes once the one before it can no longer be read.
	if err := checkKept(tx, at-1); err != nil {
		return changes, err
	}
	var encoded []byte
	if _, err := database.One(tx, `SELECT metadata FROM revisions WHERE revision = $1`, []any{int64(at)}, &encoded); err != nil {
		return changes, err
	}
	if len(encoded) > 0 {
		changes.Metadatas = []*structpb.Struct{{}}
		if err := proto.Unmarshal(encoded, changes.Metadatas[0]); err != nil {
			return changes, err
		}
	}
	var err error
	if content&datastore.WatchRelationships != 0 {
		changes.RelationshipChanges, err = readUpdates(tx, at)
	}
	if err == nil && content&datastore.WatchSchema != 0 {
		err = readSchemaChanges(tx, at, &changes)
	}
	return changes, err
}

// readUpdates gives the last update of each tuple that the revision changed.
func readUpdates(tx database.Tx, at revision) ([]tuple.RelationshipUpdate, error) {
	var updates []tuple.RelationshipUpdate
	places := map[tuple.RelationshipReference]int{}
	err := tx.Query(`SELECT updates FROM changes WHERE revision = $1 ORDER BY id`, []any{int64(at)}, func(row database.Row) error {
		var rest []byte
		if err := row.Scan(&rest); err != nil {
			return err
		}
		for len(rest) > 0 {
			encoded, n := protowire.ConsumeBytes(rest)
			var message core.RelationTupleUpdate
			if n < 0 || message.UnmarshalVT(encoded) != nil || message.GetTuple() == nil {
				return errors.New("the changes of revision " + at.String() + " are damaged")
			}
			rest = rest[n:]
			if caveat := message.GetTuple().GetCaveat(); caveat != nil && caveat.GetContext() == nil {
				caveat.Context = &structpb.Struct{} // as a read gives it
			}
			update := tuple.Touch(tuple.FromCoreRelationTuple(message.GetTuple()))
			if message.GetOperation() == core.RelationTupleUpdate_DELETE {
				update.Operation = tuple.UpdateOperationDelete
			}
			if place, seen := places[update.Relationship.RelationshipReference]; seen {
				updates[place] = update
			} else {
				places[update.Relationship.RelationshipReference] = len(updates)
				updates = append(updates, update)
			}
		}
		return nil
	})
	return updates, err
}

func readSchemaChanges(tx database.Tx, at revision, changes *datastore.RevisionChanges) error {
	const sql = `SELECT kind, name, body, TRUE FROM definitions WHERE created = $1
		UNION ALL SELECT kind, name, x'', FALSE FROM definitions old WHERE deleted = $1
		AND NOT EXISTS (SELECT 1 FROM definitions WHERE kind = old.kind AND name = old.name AND created = $1)`
	return tx.Query(sql, []any{int64(at)}, func(row database.Row) error {
		var kind, name string
		var body []byte
		var written bool
		err := row.Scan(&kind, &name, &body, &written)
		switch {
		case err != nil:
		case kind == kindNamespace && written:
			namespace := &core.NamespaceDefinition{}
			err = namespace.UnmarshalVT(body)
			changes.ChangedDefinitions = append(changes.ChangedDefinitions, namespace)
		case kind == kindCaveat && written:
			caveat := &core.CaveatDefinition{}
			err = caveat.UnmarshalVT(body)
			changes.ChangedDefinitions = append(changes.ChangedDefinitions, caveat)
		case kind == kindNamespace:
			changes.DeletedNamespaces = append(changes.DeletedNamespaces, name)
		case kind == kindCaveat:
			changes.DeletedCaveats = append(changes.DeletedCaveats, name)
		}
		return err
	})
}
