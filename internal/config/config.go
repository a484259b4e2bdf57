// Package config reads the configuration file: strict YAML whose values may come from variables and files.
//
// Every error starts with the file and the line. What a setting means is left to the package that owns it.
package config

import (
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"regexp"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/relayd/relayd/internal/textfile"
)

// A Value is a place in the file, and what is written there.
type Value struct {
	file string
	line int
	// path is the keys that lead here, joined by dots.
	path string
	node *yaml.Node
}

// Read reads a file and returns its top level.
func Read(name string) (Value, error) {
	raw, err := os.ReadFile(name)
	if err != nil {
		return Value{}, fmt.Errorf("read the configuration: %w", err)
	}
	return Parse(name, raw)
}

// Parse is [Read] for content in memory. The name appears in errors.
func Parse(name string, raw []byte) (Value, error) {
	text, err := textfile.Decode(raw)
	if err != nil {
		return Value{}, fmt.Errorf("%s: %w", name, err)
	}
	top := Value{file: name, line: 1, node: &yaml.Node{Kind: yaml.MappingNode}}
	decoder := yaml.NewDecoder(strings.NewReader(text))
	for found := false; ; {
		var document yaml.Node
		switch err := decoder.Decode(&document); {
		case errors.Is(err, io.EOF):
			return top, nil
		case err != nil:
			return Value{}, syntaxError(name, text, err)
		case document.Content[0].Tag == "!!null":
		case found:
			return Value{}, fmt.Errorf("%s:%d: the file must be one YAML document", name, document.Line)
		default:
			top.node, top.line, found = document.Content[0], document.Content[0].Line, true
		}
	}
}

// pasted is what editors and web pages leave in a file, and the parser's message would not name.
var pasted = []struct {
	pattern *regexp.Regexp
	cause   string
}{
	{regexp.MustCompile(`^ *\t\s*\S`), "the line is indented with a tab; use spaces"},
	{regexp.MustCompile(`^ *\x{a0}|:\x{a0}`), "the line has a no-break space; use a plain one"},
	{regexp.MustCompile("^```"), "the line is a Markdown fence; remove it"},
}

func syntaxError(name, text string, err error) error {
	for i, line := range strings.Split(text, "\n") {
		for _, p := range pasted {
			if p.pattern.MatchString(line) {
				return fmt.Errorf("%s:%d: %s (%w)", name, i+1, p.cause, err)
			}
		}
	}
	if rest, hasLine := strings.CutPrefix(err.Error(), "yaml: line "); hasLine {
		return fmt.Errorf("%s:%s", name, rest)
	}
	return fmt.Errorf("%s: %w", name, err)
}

// Errorf returns an error about this place.
func (v Value) Errorf(format string, args ...any) error {
	if v.path == "" {
		return fmt.Errorf("%s:%d: %w", v.file, v.line, fmt.Errorf(format, args...))
	}
	return fmt.Errorf("%s:%d: %s: %w", v.file, v.line, v.path, fmt.Errorf(format, args...))
}

// Blame puts an error at this place, and returns nil for nil.
func (v Value) Blame(err error) error {
	if err == nil {
		return nil
	}
	return v.Errorf("%w", err)
}

// IsMapping reports whether the value is made of keys and values.
func (v Value) IsMapping() bool { return v.node.Kind == yaml.MappingNode }

func (v Value) child(path string, line int, node *yaml.Node) Value {
	if node.Kind == yaml.AliasNode {
		node = node.Alias
	}
	return Value{file: v.file, line: line, path: path, node: node}
}

// Each visits the pairs of a mapping in order. An empty value has none.
func (v Value) Each(visit func(key string, value Value) error) error {
	if v.node.Tag == "!!null" {
		return nil
	}
	if !v.IsMapping() {
		return v.Errorf("want lines of the form key: value")
	}
	lines := map[string]int{}
	for pair := range slices.Chunk(v.node.Content, 2) {
		key := pair[0].Value
		value := v.child(strings.TrimPrefix(v.path+"."+key, "."), pair[0].Line, pair[1])
		if first, twice := lines[key]; twice {
			return value.Errorf("is given on line %d already", first)
		}
		lines[key] = value.line
		if err := visit(key, value); err != nil {
			return err
		}
	}
	return nil
}

// Fields are the keys that a mapping may have, each with what reads its value.
type Fields map[string]Reader

// A Reader takes in one value.
type Reader func(Value) error

// Read hands each value of a mapping to its field. An unknown key is an error, and so is a required one
// that is missing.
func (f Fields) Read(v Value, required ...string) error {
	given := map[string]bool{}
	err := v.Each(func(key string, value Value) error {
		read, known := f[key]
		if !known {
			value.path = v.path
			return value.Errorf("unknown key %+q; %s", key, f.suggest(key))
		}
		given[key] = true
		return read(value)
	})
	for _, key := range required {
		if err == nil && !given[key] {
			err = v.Errorf("%q is required", key)
		}
	}
	return err
}

func (f Fields) suggest(key string) string {
	plain := func(name string) string {
		return strings.TrimSuffix(strings.NewReplacer("-", "", "_", "", " ", "").Replace(strings.ToLower(name)), "s")
	}
	keys := slices.Sorted(maps.Keys(f))
	for _, known := range keys {
		if plain(known) == plain(key) {
			return fmt.Sprintf("write %q", known)
		}
	}
	return "the keys here are " + strings.Join(keys, ", ")
}
