// Package actions reads the packs' actions.yaml, which gives permissions the names that AuthZEN callers
// use for them:
//
//	actions:
//	  route:       # a resource type
//	    GET: read  # an action, and the permission that it stands for
package actions

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/relayd/relayd/internal/model"
	"github.com/relayd/relayd/internal/yamlfile"
)

// A Table says which permission each action stands for. It never changes.
type Table struct {
	permissions map[string]map[string]string // by type, then by action
}

// Compile checks the files against a schema and joins their aliases. An error starts with the file and,
// where known, the line.
func Compile(m *model.Model, files []yamlfile.File) (*Table, error) {
	table := &Table{permissions: map[string]map[string]string{}}
	for _, name := range m.TypeNames() {
		t, err := m.Type(name)
		if err != nil {
			return nil, err
		}
		table.permissions[name] = map[string]string{}
		for _, permission := range t.Permissions {
			table.permissions[name][permission] = permission
		}
	}
	for _, f := range files {
		if err := table.add(f, m); err != nil {
			return nil, err
		}
	}
	return table, nil
}

// Permission returns the permission that an action on a type stands for. An error says what there is.
func (t *Table) Permission(resourceType, action string) (string, error) {
	known, isType := t.permissions[resourceType]
	if !isType {
		return "", fmt.Errorf("there is no type %q", resourceType)
	}
	if permission, ok := known[action]; ok {
		return permission, nil
	}
	return "", fmt.Errorf("%s has no action %q; it has %s", resourceType, action, list(t.Names(resourceType)))
}

// Names lists the actions on a type, sorted: its permissions and their aliases.
func (t *Table) Names(resourceType string) []string {
	return slices.Sorted(maps.Keys(t.permissions[resourceType]))
}

func (t *Table) add(f yamlfile.File, m *model.Model) error {
	sections, err := f.Sections("actions")
	if err != nil {
		return err
	}
	return f.Each(sections["actions"], func(name, aliases *yaml.Node) error {
		typ, err := m.Type(name.Value)
		if err != nil {
			return f.Errorf(name, "%w", err)
		}
		return f.Each(aliases, func(alias, permission *yaml.Node) error {
			return addAlias(f, t.permissions[typ.Name], typ, alias, permission)
		})
	})
}

func addAlias(f yamlfile.File, known map[string]string, t *model.Type, alias, permission *yaml.Node) error {
	earlier, taken := known[alias.Value]
	switch {
	case permission.Kind != yaml.ScalarNode:
		return f.Errorf(permission, "want the name of one permission")
	case !slices.Contains(t.Permissions, permission.Value):
		return f.Errorf(permission, "%s has no permission %q; it has %s", t.Name, permission.Value, list(t.Permissions))
	case taken && earlier != permission.Value:
		return f.Errorf(alias, "the action %q on %s already stands for %s", alias.Value, t.Name, earlier)
	}
	known[alias.Value] = permission.Value
	return nil
}

func list(names []string) string {
	if len(names) == 0 {
		return "none"
	}
	return strings.Join(names, ", ")
}
