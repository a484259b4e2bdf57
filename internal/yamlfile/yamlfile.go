// Package yamlfile reads the YAML files of a pack strictly. Every error starts with file and line.
package yamlfile

import (
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/relayd/relayd/internal/textfile"
)

// maxValues bounds one [File.JSON], since aliases can make a short text stand for an endless value.
const maxValues = 100_000

// A File is YAML text. Its name appears in errors.
type File struct {
	Name string
	Text string
}

// Documents parses the file, and leaves out the documents that are empty.
func (f File) Documents() ([]*yaml.Node, error) {
	var documents []*yaml.Node
	for decoder := yaml.NewDecoder(strings.NewReader(f.Text)); ; {
		var document yaml.Node
		err := decoder.Decode(&document)
		if errors.Is(err, io.EOF) {
			return documents, nil
		}
		if err != nil {
			return nil, f.syntaxError(err)
		}
		if root := document.Content[0]; root.Tag != "!!null" {
			documents = append(documents, root)
		}
	}
}

func (f File) syntaxError(err error) error {
	message := strings.TrimPrefix(err.Error(), "yaml: ")
	if strings.Contains(f.Text, "\n\t") {
		message += "; YAML is indented with spaces, not tabs"
	}
	if rest, hasLine := strings.CutPrefix(message, "line "); hasLine {
		return fmt.Errorf("%s:%s", f.Name, rest)
	}
	// The parser names no line for the first one, nor for an unknown alias.
	line := 1
	if _, anchor, found := strings.Cut(message, "unknown anchor '"); found {
		anchor, _, _ = strings.Cut(anchor, "'")
		line += strings.Count(f.Text[:max(strings.Index(f.Text, "*"+anchor), 0)], "\n")
	}
	return fmt.Errorf("%s:%d: %s", f.Name, line, message)
}

// Sections reads a file of at most one document, which may have only the known keys.
func (f File) Sections(known ...string) (map[string]*yaml.Node, error) {
	switch documents, err := f.Documents(); {
	case err != nil || len(documents) == 0:
		return map[string]*yaml.Node{}, err
	case len(documents) > 1:
		return nil, f.Errorf(documents[1], "the file must be one YAML document")
	default:
		return f.Fields(documents[0], known...)
	}
}

// Place is the file and line of a node.
func (f File) Place(at *yaml.Node) string { return fmt.Sprintf("%s:%d", f.Name, at.Line) }

// Errorf makes an error at a node.
func (f File) Errorf(at *yaml.Node, format string, args ...any) error {
	return fmt.Errorf("%s: %w%s", f.Place(at), fmt.Errorf(format, args...), textfile.Hint(f.Text, at.Line))
}

// Each visits the pairs of a mapping, in order. An absent or empty one has none.
func (f File) Each(node *yaml.Node, fn func(key, value *yaml.Node) error) error {
	if node == nil || node.Tag == "!!null" {
		return nil
	}
	if node.Kind != yaml.MappingNode {
		return f.Errorf(node, "want key: value pairs")
	}
	seen := map[string]bool{}
	for pair := range slices.Chunk(node.Content, 2) {
		switch key := pair[0]; {
		case key.Kind != yaml.ScalarNode || key.Value == "":
			return f.Errorf(key, "a key must be text")
		case seen[key.Value]:
			return f.Errorf(key, "%q is given twice", key.Value)
		}
		seen[pair[0].Value] = true
		if err := fn(pair[0], Resolve(pair[1])); err != nil {
			return err
		}
	}
	return nil
}

// Fields reads a mapping that may have only the known keys.
func (f File) Fields(node *yaml.Node, known ...string) (map[string]*yaml.Node, error) {
	fields := map[string]*yaml.Node{}
	return fields, f.Each(node, func(key, value *yaml.Node) error {
		if !slices.Contains(known, key.Value) {
			return f.Errorf(key, "unknown key %q; the keys here are %s", key.Value, strings.Join(known, ", "))
		}
		fields[key.Value] = value
		return nil
	})
}

// Scalar reads one value as it is written. An absent or null one is empty.
func (f File) Scalar(node *yaml.Node) (string, error) {
	if node == nil || node.Tag == "!!null" {
		return "", nil
	}
	if node.Kind != yaml.ScalarNode {
		return "", f.Errorf(node, `want text; put it in quotes if it starts with { or holds ": "`)
	}
	return node.Value, nil
}

// Scalars reads the [Items] of a node as they are written.
func (f File) Scalars(node *yaml.Node) ([]string, error) {
	var texts []string
	for _, item := range Items(node) {
		text, err := f.Scalar(item)
		if err != nil {
			return nil, err
		}
		texts = append(texts, text)
	}
	return texts, nil
}

// JSON reads a value as nil, bool, string, int64, float64, []any or map[string]any. What JSON would
// spell otherwise (007, a date, an integer beyond 64 bits) stays text, so that no ID is altered.
func (f File) JSON(node *yaml.Node) (any, error) {
	budget := maxValues
	return f.json(node, &budget)
}

func (f File) json(node *yaml.Node, budget *int) (value any, err error) {
	if *budget--; *budget < 0 {
		return nil, f.Errorf(node, "the value has more than %d parts", maxValues)
	}
	switch node.Kind {
	case yaml.MappingNode:
		members := map[string]any{}
		return members, f.Each(node, func(key, value *yaml.Node) (err error) {
			members[key.Value], err = f.json(value, budget)
			return err
		})
	case yaml.SequenceNode:
		list := make([]any, len(node.Content))
		for i := 0; i < len(list) && err == nil; i++ {
			list[i], err = f.json(Resolve(node.Content[i]), budget)
		}
		return list, err
	}
	return scalarJSON(node), nil
}

func scalarJSON(node *yaml.Node) any {
	switch node.Tag {
	case "!!null":
		return nil
	case "!!bool":
		return strings.EqualFold(node.Value, "true")
	case "!!int":
		if n, err := strconv.ParseInt(node.Value, 10, 64); err == nil && strconv.FormatInt(n, 10) == node.Value {
			return n
		}
	case "!!float":
		if x, err := strconv.ParseFloat(node.Value, 64); err == nil && strings.ContainsAny(node.Value, ".eE") && !math.IsInf(x, 0) {
			return x
		}
	}
	return node.Value
}

// Resolve follows an alias.
func Resolve(node *yaml.Node) *yaml.Node {
	if node.Kind == yaml.AliasNode {
		return node.Alias
	}
	return node
}

// Items reads a list, or one value as a list of one. An absent node has none.
func Items(node *yaml.Node) []*yaml.Node {
	if node == nil {
		return nil
	}
	if node.Kind != yaml.SequenceNode {
		return []*yaml.Node{node}
	}
	list := make([]*yaml.Node, len(node.Content))
	for i, item := range node.Content {
		list[i] = Resolve(item)
	}
	return list
}
