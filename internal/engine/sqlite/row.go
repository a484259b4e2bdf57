package sqlite

import (
	"time"

	core "github.com/authzed/spicedb/pkg/proto/core/v1"
	"github.com/authzed/spicedb/pkg/tuple"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/known/structpb"

	"github.com/relayd/relayd/internal/database"
)

const (
	keyColumns   = "rtype, rid, rel, stype, sid, srel"
	tupleColumns = keyColumns + ", caveat, context, expires"
	keyEquals    = "rtype = $1 AND rid = $2 AND rel = $3 AND stype = $4 AND sid = $5 AND srel = $6"
)

// keyOf gives the values of keyColumns, with room for more arguments.
func keyOf(r tuple.Relationship) []any {
	return append(make([]any, 0, 10), r.Resource.ObjectType, r.Resource.ObjectID, r.Resource.Relation,
		r.Subject.ObjectType, r.Subject.ObjectID, r.Subject.Relation)
}

// rowOf gives the values of tupleColumns.
func rowOf(r tuple.Relationship) ([]any, error) {
	var context []byte
	if values := r.OptionalCaveat.GetContext(); len(values.GetFields()) > 0 {
		// Equal contexts must give equal bytes, so that touching a tuple with what it has changes nothing.
		var err error
		if context, err = (proto.MarshalOptions{Deterministic: true}).Marshal(values); err != nil {
			return nil, err
		}
	}
	var expires int64
	if r.OptionalExpiration != nil {
		expires = max(r.OptionalExpiration.UnixMicro(), 1)
	}
	return append(keyOf(r), r.OptionalCaveat.GetCaveatName(), context, expires), nil
}

func scanRelationship(row database.Row) (tuple.Relationship, error) {
	var (
		r       tuple.Relationship
		caveat  string
		context []byte
		expires int64
	)
	err := row.Scan(&r.Resource.ObjectType, &r.Resource.ObjectID, &r.Resource.Relation,
		&r.Subject.ObjectType, &r.Subject.ObjectID, &r.Subject.Relation, &caveat, &context, &expires)
	if err != nil {
		return r, err
	}
	if expires != 0 {
		r.OptionalExpiration = new(time.UnixMicro(expires).UTC())
	}
	if caveat != "" {
		r.OptionalCaveat = &core.ContextualizedCaveat{CaveatName: caveat, Context: &structpb.Struct{}}
		err = proto.Unmarshal(context, r.OptionalCaveat.Context)
	}
	return r, err
}
