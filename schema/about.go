package schema

import (
	"encoding/json"
	"errors"
	"io/fs"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/relayd/relayd/internal/sync/event"
	"github.com/relayd/relayd/internal/tuples"
	"github.com/relayd/relayd/internal/yamlfile"
)

// About is what a pack's pack.yaml tells people. Nothing in it decides an answer.
type About struct {
	Summary string
	// Try is a check that the demo allows, or zero. TryPlace is its file and line.
	Try      tuples.Check
	TryPlace string
	Samples  []Sample
}

// A Sample shows one event type.
type Sample struct {
	Type  string
	About string
	// Data is compact JSON, with the members of its top level in the order of the file.
	Data json.RawMessage
	// Place is its file and line.
	Place string
}

// YAML reads one of the pack's files. The error wraps [fs.ErrNotExist] if there is none.
func (p *Pack) YAML(file string) (yamlfile.File, error) {
	text, err := p.Text(file)
	return yamlfile.File{Name: p.Path(file), Text: text}, err
}

// About reads pack.yaml. Without one it returns the zero About.
func (p *Pack) About() (About, error) {
	var about About
	f, err := p.YAML(AboutFile)
	if errors.Is(err, fs.ErrNotExist) {
		return about, nil
	}
	if err != nil {
		return about, err
	}
	sections, err := f.Sections("summary", "try", "samples")
	if err != nil {
		return about, err
	}
	if about.Summary, err = f.Scalar(sections["summary"]); err != nil {
		return about, err
	}
	if try := sections["try"]; try != nil {
		about.TryPlace = f.Place(try)
		if about.Try, err = parseTry(try.Value); err != nil {
			return about, f.Errorf(try, "%w", err)
		}
	}
	err = f.Each(sections["samples"], func(key, value *yaml.Node) error {
		sample, err := readSample(f, key, value)
		about.Samples = append(about.Samples, sample)
		return err
	})
	return about, err
}

func parseTry(text string) (check tuples.Check, err error) {
	words := strings.Fields(text)
	if len(words) != 3 {
		return check, errors.New("want a subject, a permission and a resource, such as: user:ana read project:rehab")
	}
	if check.Subject.Object, err = tuples.ParseObject(words[0]); err != nil {
		return check, err
	}
	check.Permission = words[1]
	check.Resource, err = tuples.ParseObject(words[2])
	return check, err
}

func readSample(f yamlfile.File, key, value *yaml.Node) (Sample, error) {
	sample := Sample{Type: key.Value, Place: f.Place(key)}
	fields, err := f.Fields(value, "about", "data")
	if err != nil {
		return sample, err
	}
	if sample.About, err = f.Scalar(fields["about"]); err != nil {
		return sample, err
	}
	var members []string
	err = f.Each(fields["data"], func(key, value *yaml.Node) error {
		member, err := f.JSON(value)
		if err != nil {
			return err
		}
		text, err := event.EncodeJSON(map[string]any{key.Value: member})
		if err != nil {
			return f.Errorf(value, "%w", err)
		}
		members = append(members, string(text[1:len(text)-1]))
		return nil
	})
	sample.Data = json.RawMessage("{" + strings.Join(members, ",") + "}")
	return sample, err
}
