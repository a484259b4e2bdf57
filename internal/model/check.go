package model

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/authzed/spicedb/pkg/caveats"
	caveattypes "github.com/authzed/spicedb/pkg/caveats/types"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/known/structpb"

	"github.com/relayd/relayd/internal/fault"
	"github.com/relayd/relayd/internal/tuples"
)

// MaxTupleContext bounds a tuple's caveat context in bytes, with room under SpiceDB's 25,000.
const MaxTupleContext = 24_000

// FormOf describes a subject under a condition.
func FormOf(s tuples.Subject, c tuples.Condition) Form {
	return Form{Type: s.Type, Relation: s.Relation, Everyone: s.ID == tuples.Everyone, Caveat: c.Caveat, Expires: c.Expires != 0}
}

// Bare is the form without its caveat and expiry.
func (f Form) Bare() Form { return Form{Type: f.Type, Relation: f.Relation, Everyone: f.Everyone} }

// String spells the form as a schema does.
func (f Form) String() string {
	text := f.Type
	if f.Everyone {
		text += ":*"
	}
	if f.Relation != "" {
		text += "#" + f.Relation
	}
	switch {
	case f.Caveat != "" && f.Expires:
		text += " with " + f.Caveat + " and expiration"
	case f.Caveat != "":
		text += " with " + f.Caveat
	case f.Expires:
		text += " with expiration"
	}
	return text
}

// CheckForm reports whether a tuple of this form can be written.
func (m *Model) CheckForm(typ, relation string, form Form) error {
	return m.checkForm(typ, relation, form, func(f Form) bool { return f == form })
}

// CheckBareForm reports whether a tuple of this form can exist under some condition.
func (m *Model) CheckBareForm(typ, relation string, form Form) error {
	return m.checkForm(typ, relation, form, func(f Form) bool { return f.Bare() == form.Bare() })
}

func (m *Model) checkForm(typ, relation string, form Form, accepts func(Form) bool) error {
	if _, err := m.Type(typ); err != nil {
		return fault.In("resource", err)
	}
	forms, err := m.Forms(typ, relation)
	if err != nil {
		return fault.In("relation", err)
	}
	if slices.ContainsFunc(forms, accepts) {
		return nil
	}
	names := make([]string, len(forms))
	for i, f := range forms {
		names[i] = f.String()
	}
	return fault.Fieldf("subject", "%s#%s does not take %s; it takes %s", typ, relation, form, list(names))
}

// CheckGrant reports whether SpiceDB would store g. The ledger must never owe SpiceDB a write that it
// refuses, because every later change would wait behind it.
func (m *Model) CheckGrant(g tuples.Grant) error {
	if err := m.CheckForm(g.Resource.Type, g.Relation, FormOf(g.Subject, g.Condition)); err != nil {
		return err
	}
	if g.Context == "" {
		return nil
	}
	return fault.In("caveat.context", m.checkContext(g.Caveat, g.Context))
}

func (m *Model) checkContext(caveat, context string) error {
	var values structpb.Struct
	if err := values.UnmarshalJSON([]byte(context)); err != nil {
		return fmt.Errorf("want a JSON object: %w", err)
	}
	if size := proto.Size(&values); size > MaxTupleContext {
		return fmt.Errorf("%d bytes is over the limit of %d", size, MaxTupleContext)
	}
	if holdsNUL(structpb.NewStructValue(&values)) {
		return errors.New(`it holds the character \u0000, which PostgreSQL cannot store`)
	}
	_, err := caveats.ConvertContextToParameters(caveattypes.Default.TypeSet, values.AsMap(),
		m.caveats[caveat].GetParameterTypes(), caveats.ErrorForUnknownParameters)
	return err
}

func holdsNUL(value *structpb.Value) bool {
	for name, member := range value.GetStructValue().GetFields() {
		if strings.ContainsRune(name, 0) || holdsNUL(member) {
			return true
		}
	}
	return strings.ContainsRune(value.GetStringValue(), 0) || slices.ContainsFunc(value.GetListValue().GetValues(), holdsNUL)
}
