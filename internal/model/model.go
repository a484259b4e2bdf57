// Package model is a compiled SpiceDB schema as the rest of relayd sees it. Its checks accept exactly
// what SpiceDB accepts, and their errors say what would be right. A Model never changes.
package model

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	core "github.com/authzed/spicedb/pkg/proto/core/v1"
	"github.com/authzed/spicedb/pkg/schemadsl/compiler"
	"github.com/authzed/spicedb/pkg/schemadsl/generator"
	"github.com/authzed/spicedb/pkg/schemadsl/input"
	"github.com/authzed/spicedb/pkg/schemautil"
	"github.com/authzed/spicedb/pkg/spiceerrors"
	"github.com/authzed/spicedb/pkg/tuple"

	"github.com/relayd/relayd/internal/textfile"
)

// ReservedPrefix starts the names of the types that relayd keeps for itself.
const ReservedPrefix = "relayd/"

// A Model is a valid schema.
type Model struct {
	// Text is the source, and Compiled its definitions in order. Neither may be changed.
	Text     string
	Compiled *compiler.CompiledSchema

	types   map[string]*Type
	caveats map[string]*core.CaveatDefinition
	expires bool
}

// A Type is one definition. Its name lists are sorted.
type Type struct {
	Name        string
	Relations   []string
	Permissions []string

	forms map[string][]Form
}

// A Form is one kind of subject that a relation accepts.
type Form struct {
	Type     string
	Relation string
	Everyone bool
	Caveat   string
	Expires  bool
}

// Compile parses and validates a schema. Errors start with the file name and, where known, the line.
func Compile(file, text string) (*Model, error) {
	compiled, err := compiler.Compile(
		compiler.InputSchema{Source: input.Source(file), SchemaString: text},
		compiler.AllowUnprefixedObjectType(), compiler.DisallowImportFlag())
	if err == nil {
		_, err = schemautil.ValidateSchemaChanges(context.Background(), compiled, false, text)
	}
	if err != nil {
		return nil, locate(file, text, err)
	}
	m := &Model{Text: text, Compiled: compiled, types: map[string]*Type{}, caveats: map[string]*core.CaveatDefinition{}}
	for _, caveat := range compiled.CaveatDefinitions {
		m.caveats[caveat.GetName()] = caveat
	}
	for _, definition := range compiled.ObjectDefinitions {
		if err := checkAliases(file, definition); err != nil {
			return nil, err
		}
		if !strings.HasPrefix(definition.GetName(), ReservedPrefix) {
			m.addType(definition)
		}
	}
	return m, nil
}

// Source prints definitions as a schema.
func Source(definitions []compiler.SchemaDefinition) (string, error) {
	text, complete, err := generator.GenerateSchema(context.Background(), definitions)
	if err == nil && !complete {
		err = errors.New("a definition has no form in the schema language")
	}
	return text, err
}

func locate(file, text string, err error) error {
	if syntax, ok := errors.AsType[compiler.WithContextError](err); ok {
		if line, _, lineErr := syntax.SourceRange.Start().LineAndColumn(); lineErr == nil {
			return fmt.Errorf("%s:%d: %s%s", file, line+1, syntax.BaseMessage, textfile.Hint(text, line+1))
		}
	}
	if typed, ok := spiceerrors.AsWithSourceError(err); ok && typed.LineNumber > 0 {
		return fmt.Errorf("%s:%d: %w", file, typed.LineNumber, err)
	}
	return fmt.Errorf("%s: %w", file, err)
}

func (m *Model) addType(definition *core.NamespaceDefinition) {
	t := &Type{Name: definition.GetName(), forms: map[string][]Form{}}
	for _, relation := range definition.GetRelation() {
		if relation.GetUsersetRewrite() != nil {
			t.Permissions = append(t.Permissions, relation.GetName())
			continue
		}
		t.Relations = append(t.Relations, relation.GetName())
		for _, allowed := range relation.GetTypeInformation().GetAllowedDirectRelations() {
			form := Form{
				Type:     allowed.GetNamespace(),
				Relation: strings.TrimPrefix(allowed.GetRelation(), tuple.Ellipsis),
				Everyone: allowed.GetPublicWildcard() != nil,
				Caveat:   allowed.GetRequiredCaveat().GetCaveatName(),
				Expires:  allowed.GetRequiredExpiration() != nil,
			}
			m.expires = m.expires || form.Expires
			t.forms[relation.GetName()] = append(t.forms[relation.GetName()], form)
		}
	}
	slices.Sort(t.Relations)
	slices.Sort(t.Permissions)
	m.types[t.Name] = t
}

// TypeNames lists the types, sorted and without the reserved ones.
func (m *Model) TypeNames() []string { return slices.Sorted(maps.Keys(m.types)) }

// Caveat returns a caveat's definition, or nil.
func (m *Model) Caveat(name string) *core.CaveatDefinition { return m.caveats[name] }

// Expires reports whether any tuple can expire, which lets an answer change with no write.
func (m *Model) Expires() bool { return m.expires }

// Type finds a type.
func (m *Model) Type(name string) (*Type, error) {
	if t, ok := m.types[name]; ok {
		return t, nil
	}
	return nil, fmt.Errorf("there is no type %q; the types are %s", name, list(m.TypeNames()))
}

// Forms returns the subjects that a relation accepts.
func (m *Model) Forms(typ, relation string) ([]Form, error) {
	t, err := m.Type(typ)
	if err != nil {
		return nil, err
	}
	if forms, ok := t.forms[relation]; ok {
		return forms, nil
	}
	if slices.Contains(t.Permissions, relation) {
		return nil, fmt.Errorf("%s#%s is a permission, which is computed; its relations are %s", typ, relation, list(t.Relations))
	}
	return nil, fmt.Errorf("%s has no relation %q; it has %s", typ, relation, list(t.Relations))
}

// CheckName accepts a permission or a relation of the type: a question can ask about either.
func (t *Type) CheckName(name string) error {
	if _, ok := slices.BinarySearch(t.Permissions, name); ok {
		return nil
	}
	if _, ok := t.forms[name]; ok {
		return nil
	}
	return fmt.Errorf("%s has no permission %q; it has %s (and the relations %s)", t.Name, name, list(t.Permissions), list(t.Relations))
}

func list(names []string) string {
	if len(names) == 0 {
		return "none"
	}
	return strings.Join(names, ", ")
}

// LineOf is the line on which a compiled definition starts.
func LineOf(definition compiler.SchemaDefinition) uint64 {
	positioned, ok := definition.(interface{ GetSourcePosition() *core.SourcePosition })
	if !ok {
		return 1
	}
	return positioned.GetSourcePosition().GetZeroIndexedLineNumber() + 1
}
