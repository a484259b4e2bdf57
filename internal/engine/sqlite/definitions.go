package sqlite

import (
	"context"
	"errors"
	"math"

	v1 "github.com/authzed/authzed-go/proto/authzed/api/v1"
	"github.com/authzed/spicedb/pkg/datastore"
	core "github.com/authzed/spicedb/pkg/proto/core/v1"

	"github.com/relayd/relayd/internal/database"
)

// The definitions table holds everything that has a name and a history, by kind.
const (
	kindNamespace    = "namespace"
	kindCaveat       = "caveat"
	kindSchema       = "schema"
	kindCounter      = "counter"
	kindCounterValue = "counter value"

	notDeleted int64 = math.MaxInt64
)

type definition struct {
	name    string
	body    []byte
	created revision
}

// definitions reads the named definitions of a kind, or all of them if names is nil.
func (r reader) definitions(ctx context.Context, kind string, names []string) ([]definition, error) {
	var found []definition
	err := r.run(ctx, func(tx database.Tx, at revision) error {
		c := &conditions{pinned: map[string]string{}}
		sql := `SELECT name, body, created FROM definitions INDEXED BY sqlite_autoindex_definitions_1 WHERE kind = ` + c.param(kind) +
			` AND created <= ` + c.param(int64(at)) + ` AND deleted > $2`
		if names != nil {
			sql += " AND " + c.in("name", names)
		}
		return tx.Query(sql+" ORDER BY name", c.args, func(row database.Row) error {
			var d definition
			err := row.Scan(&d.name, &d.body, (*int64)(&d.created))
			found = append(found, d)
			return err
		})
	})
	return found, err
}

// undefine ends a definition, and reports whether there was one.
func (t *transaction) undefine(ctx context.Context, kind, name string) (found bool, err error) {
	err = t.locked(ctx, func(tx database.Tx, at revision) error {
		args := []any{kind, name, notDeleted, int64(at)}
		// One written by this transaction was never visible, and leaves no history.
		unseen, err := tx.Exec(`DELETE FROM definitions WHERE kind = $1 AND name = $2 AND deleted = $3 AND created = $4`, args...)
		if err != nil {
			return err
		}
		ended, err := tx.Exec(`UPDATE definitions SET deleted = $4 WHERE kind = $1 AND name = $2 AND deleted = $3`, args...)
		found = unseen+ended > 0
		return err
	})
	return found, err
}

func (t *transaction) define(ctx context.Context, kind, name string, value interface{ MarshalVT() ([]byte, error) }) error {
	body, err := value.MarshalVT()
	if err != nil {
		return err
	}
	if _, err := t.undefine(ctx, kind, name); err != nil {
		return err
	}
	return t.locked(ctx, func(tx database.Tx, at revision) error {
		_, err := tx.Exec(`INSERT INTO definitions VALUES ($1, $2, $3, $4, $5)`, kind, name, notDeleted, int64(at), body)
		return err
	})
}

type decodable[T any] interface {
	*T
	datastore.SchemaDefinition
	UnmarshalVT([]byte) error
}

func readDefinitions[T any, P decodable[T]](ctx context.Context, r reader, kind string, names []string) ([]datastore.RevisionedDefinition[P], error) {
	rows, err := r.definitions(ctx, kind, names)
	if err != nil {
		return nil, err
	}
	var decoded []datastore.RevisionedDefinition[P]
	for _, row := range rows {
		value := P(new(T))
		if err := value.UnmarshalVT(row.body); err != nil {
			return nil, err
		}
		decoded = append(decoded, datastore.RevisionedDefinition[P]{Definition: value, LastWrittenRevision: row.created})
	}
	return decoded, nil
}

func readDefinition[T any, P decodable[T]](ctx context.Context, r reader, kind, name string, missing func(string) error) (P, datastore.Revision, error) {
	found, err := readDefinitions[T, P](ctx, r, kind, []string{name})
	if err == nil && len(found) == 0 {
		err = missing(name)
	}
	if err != nil {
		return nil, datastore.NoRevision, err
	}
	return found[0].Definition, found[0].LastWrittenRevision, nil
}

func (r reader) LegacyReadNamespaceByName(ctx context.Context, name string) (*core.NamespaceDefinition, datastore.Revision, error) {
	return readDefinition[core.NamespaceDefinition](ctx, r, kindNamespace, name, datastore.NewNamespaceNotFoundErr)
}

func (r reader) LegacyListAllNamespaces(ctx context.Context) ([]datastore.RevisionedNamespace, error) {
	return readDefinitions[core.NamespaceDefinition](ctx, r, kindNamespace, nil)
}

func (r reader) LegacyLookupNamespacesWithNames(ctx context.Context, names []string) ([]datastore.RevisionedNamespace, error) {
	if len(names) == 0 {
		return nil, nil
	}
	return readDefinitions[core.NamespaceDefinition](ctx, r, kindNamespace, names)
}

func (r reader) LegacyReadCaveatByName(ctx context.Context, name string) (*core.CaveatDefinition, datastore.Revision, error) {
	return readDefinition[core.CaveatDefinition](ctx, r, kindCaveat, name, datastore.NewCaveatNameNotFoundErr)
}

func (r reader) LegacyListAllCaveats(ctx context.Context) ([]datastore.RevisionedCaveat, error) {
	return readDefinitions[core.CaveatDefinition](ctx, r, kindCaveat, nil)
}

func (r reader) LegacyLookupCaveatsWithNames(ctx context.Context, names []string) ([]datastore.RevisionedCaveat, error) {
	if len(names) == 0 {
		return nil, nil
	}
	return readDefinitions[core.CaveatDefinition](ctx, r, kindCaveat, names)
}

func (r reader) ReadStoredSchema(ctx context.Context) (*datastore.ReadOnlyStoredSchema, error) {
	rows, err := r.definitions(ctx, kindSchema, nil)
	if err != nil {
		return nil, err
	}
	if len(rows) == 0 {
		return nil, datastore.ErrSchemaNotFound
	}
	var schema core.StoredSchema
	if err := schema.UnmarshalVT(rows[0].body); err != nil {
		return nil, err
	}
	return datastore.NewReadOnlyStoredSchemaWithSize(&schema, len(rows[0].body)), nil
}

func (r reader) schemaHash(ctx context.Context) (string, error) {
	stored, err := r.ReadStoredSchema(ctx)
	if errors.Is(err, datastore.ErrSchemaNotFound) {
		return "", nil
	}
	if err != nil {
		return "", err
	}
	return stored.Get().GetV1().GetSchemaHash(), nil
}

func (t *transaction) WriteStoredSchema(ctx context.Context, schema *core.StoredSchema) error {
	if err := t.define(ctx, kindSchema, kindSchema, schema); err != nil {
		return err
	}
	t.hash = schema.GetV1().GetSchemaHash()
	return nil
}

func (t *transaction) LegacyWriteNamespaces(ctx context.Context, namespaces ...*core.NamespaceDefinition) error {
	for _, namespace := range namespaces {
		if err := t.define(ctx, kindNamespace, namespace.GetName(), namespace); err != nil {
			return err
		}
	}
	return nil
}

func (t *transaction) LegacyDeleteNamespaces(ctx context.Context, names []string, option datastore.DeleteNamespacesRelationshipsOption) error {
	for _, name := range names {
		found, err := t.undefine(ctx, kindNamespace, name)
		if err == nil && !found {
			err = datastore.NewNamespaceNotFoundErr(name)
		}
		if err == nil && option == datastore.DeleteNamespacesAndRelationships {
			_, _, err = t.DeleteRelationships(ctx, &v1.RelationshipFilter{ResourceType: name})
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (t *transaction) LegacyWriteCaveats(ctx context.Context, caveats []*core.CaveatDefinition) error {
	written := map[string]bool{}
	for _, caveat := range caveats {
		if written[caveat.GetName()] {
			return errors.New("caveat " + caveat.GetName() + " is written twice")
		}
		written[caveat.GetName()] = true
		if err := t.define(ctx, kindCaveat, caveat.GetName(), caveat); err != nil {
			return err
		}
	}
	return nil
}

func (t *transaction) LegacyDeleteCaveats(ctx context.Context, names []string) error {
	for _, name := range names {
		if _, err := t.undefine(ctx, kindCaveat, name); err != nil {
			return err
		}
	}
	return nil
}
