package mapping

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/relayd/relayd/internal/model"
	"github.com/relayd/relayd/internal/tuples"
)

// A File is one pack's events.yaml. Its name appears in errors.
type File struct {
	Name string
	Text string
}

// Compile checks the files against a schema and joins their rules. An error starts with file and line.
func Compile(m *model.Model, files []File) (*Rules, error) {
	r := &Rules{model: m, mirrors: tuples.Mirrors{}, sources: map[tuples.Relation]tuples.Relation{}, events: map[string][]*step{}}
	sections := make([]map[string]*yaml.Node, len(files))
	// Mirrors come first, because no rule of any pack may write one.
	for i, f := range files {
		var err error
		if sections[i], err = f.parse(); err != nil {
			return nil, err
		}
		if err := f.each(sections[i]["mirrors"], func(key, value *yaml.Node) error { return f.mirror(r, key, value) }); err != nil {
			return nil, err
		}
	}
	for i, f := range files {
		if err := f.each(sections[i]["events"], func(key, value *yaml.Node) error { return f.rule(r, key, value) }); err != nil {
			return nil, err
		}
	}
	return r, nil
}

func (f File) parse() (map[string]*yaml.Node, error) {
	var document yaml.Node
	decoder := yaml.NewDecoder(strings.NewReader(f.Text))
	err := decoder.Decode(&document)
	if errors.Is(err, io.EOF) {
		return map[string]*yaml.Node{}, nil
	}
	if err != nil {
		if rest, hasLine := strings.CutPrefix(err.Error(), "yaml: line "); hasLine {
			return nil, fmt.Errorf("%s:%s", f.Name, rest)
		}
		return nil, fmt.Errorf("%s: %w", f.Name, err)
	}
	var second yaml.Node
	if err := decoder.Decode(&second); !errors.Is(err, io.EOF) {
		return nil, f.errorf(&second, "the file must be one YAML document")
	}
	return f.fields(document.Content[0], "mirrors", "events")
}

func (f File) errorf(at *yaml.Node, format string, args ...any) error {
	return fmt.Errorf("%s:%d: %w", f.Name, at.Line, fmt.Errorf(format, args...))
}

// each visits the pairs of a mapping. An absent or empty one has none.
func (f File) each(node *yaml.Node, fn func(key, value *yaml.Node) error) error {
	if node == nil || node.Tag == "!!null" {
		return nil
	}
	if node.Kind != yaml.MappingNode {
		return f.errorf(node, "want key: value pairs")
	}
	seen := map[string]bool{}
	for pair := range slices.Chunk(node.Content, 2) {
		if seen[pair[0].Value] {
			return f.errorf(pair[0], "%q is given twice", pair[0].Value)
		}
		seen[pair[0].Value] = true
		if err := fn(pair[0], resolve(pair[1])); err != nil {
			return err
		}
	}
	return nil
}

func (f File) fields(node *yaml.Node, known ...string) (map[string]*yaml.Node, error) {
	fields := map[string]*yaml.Node{}
	return fields, f.each(node, func(key, value *yaml.Node) error {
		if !slices.Contains(known, key.Value) {
			return f.errorf(key, "unknown key %q; the keys here are %s", key.Value, strings.Join(known, ", "))
		}
		fields[key.Value] = value
		return nil
	})
}

func resolve(node *yaml.Node) *yaml.Node {
	if node.Kind == yaml.AliasNode {
		return node.Alias
	}
	return node
}

// items reads a list, or one value as a list of one.
func items(node *yaml.Node) []*yaml.Node {
	if node.Kind != yaml.SequenceNode {
		return []*yaml.Node{node}
	}
	list := make([]*yaml.Node, len(node.Content))
	for i, item := range node.Content {
		list[i] = resolve(item)
	}
	return list
}

func (f File) rule(r *Rules, eventType, steps *yaml.Node) error {
	if steps.Kind != yaml.SequenceNode {
		return f.errorf(eventType, "%s needs a list of steps, each starting with a dash; [] accepts the event and does nothing", eventType.Value)
	}
	compiled := r.events[eventType.Value]
	for _, node := range items(steps) {
		s, err := f.step(r, node)
		if err != nil {
			return err
		}
		compiled = append(compiled, s)
	}
	r.events[eventType.Value] = compiled
	return nil
}

func (f File) mirror(r *Rules, key, value *yaml.Node) error {
	for _, target := range items(value) {
		if err := r.addMirror(key.Value, target.Value); err != nil {
			return f.errorf(target, "%w", err)
		}
	}
	return nil
}

func (r *Rules) addMirror(sourceText, mirrorText string) error {
	source, sourceForms, err := r.relation(sourceText)
	if err != nil {
		return err
	}
	mirror, _, err := r.relation(mirrorText)
	if err != nil {
		return err
	}
	_, sourceIsMirror := r.sources[source]
	switch earlier, taken := r.sources[mirror]; {
	case earlier == source:
		return nil
	case taken:
		return fmt.Errorf("%s mirrors %s already, and a mirror has one source", mirror, earlier)
	case sourceIsMirror || source == mirror || len(r.mirrors[mirror]) > 0:
		return errors.New("a relation cannot both be a mirror and have one")
	}
	var reversed []model.Form
	for _, form := range sourceForms {
		if form.Type != mirror.Type || form.Everyone {
			continue
		}
		// Two kinds of subject on one object would share a reverse edge, and nothing counts references.
		if reversed = append(reversed, form); form.Bare() != reversed[0].Bare() {
			return fmt.Errorf("%s takes both %s and %s, which would share one mirror; give each a relation", source, reversed[0].Bare(), form.Bare())
		}
		if err := r.model.CheckForm(mirror.Type, mirror.Name, model.Form{Type: source.Type, Caveat: form.Caveat, Expires: form.Expires}); err != nil {
			return errors.Unwrap(err)
		}
	}
	if len(reversed) == 0 {
		return fmt.Errorf("%s takes no %s, so %s cannot mirror it", source, mirror.Type, mirror)
	}
	r.mirrors[source] = append(r.mirrors[source], mirror)
	r.sources[mirror] = source
	return nil
}

func (r *Rules) relation(text string) (tuples.Relation, []model.Form, error) {
	typ, name, found := strings.Cut(text, "#")
	if !found {
		return tuples.Relation{}, nil, fmt.Errorf("want type#relation, such as project#site; got %q", text)
	}
	forms, err := r.model.Forms(typ, name)
	return tuples.Relation{Type: typ, Name: name}, forms, err
}
