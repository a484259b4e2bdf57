// Package actions reads the packs' actions.yaml, which gives permissions the names that AuthZEN callers
// use for them:
//
//	actions:
//	  route:       # a resource type
//	    GET: read  # an action, and the permission that it stands for
package actions

import (
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/relayd/relayd/internal/model"
)

// A File is one pack's actions.yaml. Its name appears in errors, and its text may be empty.
type File struct {
	Name string
	Text string
}

// A Table says which permission each action stands for. It never changes.
type Table struct {
	permissions map[string]map[string]string // by type, then by action
}

// Compile checks the files against a schema and joins their aliases. An error starts with the file and,
// where known, the line.
func Compile(m *model.Model, files []File) (*Table, error) {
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
		if err := f.addTo(table, m); err != nil {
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

func (f File) addTo(table *Table, m *model.Model) error {
	root, err := f.parse()
	if err != nil || root == nil {
		return err
	}
	return f.each(root, func(section, types *yaml.Node) error {
		if section.Value != "actions" {
			return f.errorf(section, "unknown key %q; the file has one, actions", section.Value)
		}
		return f.each(types, func(name, aliases *yaml.Node) error {
			t, err := m.Type(name.Value)
			if err != nil {
				return f.errorf(name, "%w", err)
			}
			return f.each(aliases, func(alias, permission *yaml.Node) error {
				return f.alias(table.permissions[t.Name], t, alias, permission)
			})
		})
	})
}

func (f File) alias(known map[string]string, t *model.Type, alias, permission *yaml.Node) error {
	earlier, taken := known[alias.Value]
	switch {
	case permission.Kind != yaml.ScalarNode:
		return f.errorf(permission, "want the name of one permission")
	case !slices.Contains(t.Permissions, permission.Value):
		return f.errorf(permission, "%s has no permission %q; it has %s", t.Name, permission.Value, list(t.Permissions))
	case taken && earlier != permission.Value:
		return f.errorf(alias, "the action %q on %s already stands for %s", alias.Value, t.Name, earlier)
	}
	known[alias.Value] = permission.Value
	return nil
}

// parse returns nil for a file with nothing in it.
func (f File) parse() (*yaml.Node, error) {
	var document, second yaml.Node
	decoder := yaml.NewDecoder(strings.NewReader(f.Text))
	err := decoder.Decode(&document)
	if errors.Is(err, io.EOF) {
		return nil, nil
	}
	if err != nil {
		if rest, hasLine := strings.CutPrefix(err.Error(), "yaml: line "); hasLine {
			return nil, fmt.Errorf("%s:%s", f.Name, rest)
		}
		return nil, fmt.Errorf("%s: %w", f.Name, err)
	}
	if err := decoder.Decode(&second); !errors.Is(err, io.EOF) {
		return nil, f.errorf(&second, "the file must be one YAML document")
	}
	return document.Content[0], nil
}

// each visits the pairs of a mapping. An empty one has none.
func (f File) each(node *yaml.Node, visit func(key, value *yaml.Node) error) error {
	if node.Kind == yaml.AliasNode {
		node = node.Alias
	}
	if node.Tag == "!!null" {
		return nil
	}
	if node.Kind != yaml.MappingNode {
		return f.errorf(node, "want key: value pairs")
	}
	for pair := range slices.Chunk(node.Content, 2) {
		if pair[0].Kind != yaml.ScalarNode || pair[0].Value == "" {
			return f.errorf(pair[0], "want a name as the key")
		}
		if err := visit(pair[0], pair[1]); err != nil {
			return err
		}
	}
	return nil
}

func (f File) errorf(at *yaml.Node, format string, args ...any) error {
	return fmt.Errorf("%s:%d: %w", f.Name, at.Line, fmt.Errorf(format, args...))
}

func list(names []string) string {
	if len(names) == 0 {
		return "none"
	}
	return strings.Join(names, ", ")
}
