package mapping

import (
	"errors"
	"fmt"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/relayd/relayd/internal/model"
	"github.com/relayd/relayd/internal/tuples"
	"github.com/relayd/relayd/internal/yamlfile"
)

// A File is one pack's events.yaml. Its name appears in errors.
type File = yamlfile.File

// Compile checks the files against a schema and joins their rules. An error starts with file and line.
func Compile(m *model.Model, files []File) (*Rules, error) {
	r := &Rules{model: m, mirrors: tuples.Mirrors{}, sources: map[tuples.Relation]tuples.Relation{}, events: map[string][]*step{}}
	sections := make([]map[string]*yaml.Node, len(files))
	// Mirrors come first, because no rule of any pack may write one.
	for i, f := range files {
		var err error
		if sections[i], err = f.Sections("mirrors", "events"); err != nil {
			return nil, err
		}
		if err := f.Each(sections[i]["mirrors"], func(key, value *yaml.Node) error { return r.compileMirror(f, key, value) }); err != nil {
			return nil, err
		}
	}
	for i, f := range files {
		if err := f.Each(sections[i]["events"], func(key, value *yaml.Node) error { return r.compileRule(f, key, value) }); err != nil {
			return nil, err
		}
	}
	return r, nil
}

func (r *Rules) compileRule(f File, eventType, steps *yaml.Node) error {
	if steps.Kind != yaml.SequenceNode {
		return f.Errorf(eventType, "%s needs a list of steps, each starting with a dash; [] accepts the event and does nothing", eventType.Value)
	}
	compiled := r.events[eventType.Value]
	for _, node := range yamlfile.Items(steps) {
		s, err := r.compileStep(f, node)
		if err != nil {
			return err
		}
		compiled = append(compiled, s)
	}
	r.events[eventType.Value] = compiled
	return nil
}

func (r *Rules) compileMirror(f File, key, value *yaml.Node) error {
	for _, target := range yamlfile.Items(value) {
		if err := r.addMirror(key.Value, target.Value); err != nil {
			return f.Errorf(target, "%w", err)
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
