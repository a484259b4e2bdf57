package schema

import (
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/authzed/spicedb/pkg/schemadsl/compiler"

	"github.com/relayd/relayd/internal/actions"
	"github.com/relayd/relayd/internal/model"
	"github.com/relayd/relayd/internal/sync/mapping"
	"github.com/relayd/relayd/internal/yamlfile"
)

// maxSchema leaves room under the 4 MiB that SpiceDB takes in one write, for definitions that are not ours.
const maxSchema = 2 << 20

// A Set is packs that work together. It never changes.
type Set struct {
	Packs []*Pack
	Model *model.Model
	Rules *mapping.Rules
	// Actions are the AuthZEN actions on each type.
	Actions *actions.Table
	// Digest is the same for the same defining files, in whatever order and from whatever folders.
	Digest string
	// Definitions lists the types and caveats of each pack, by the pack's name.
	Definitions map[string][]string
}

// Compose checks each pack and joins them. Identical definitions merge; different ones with one name are
// an error.
func Compose(packs []*Pack) (*Set, error) {
	set := &Set{Definitions: map[string][]string{}}
	merged := merger{origins: map[string]origin{}}
	var digests []string
	var rules []mapping.File
	var aliases []yamlfile.File
	for _, p := range packs {
		digest := p.digest()
		if slices.Contains(digests, digest) {
			continue
		}
		names, err := merged.add(p)
		if err != nil {
			return nil, err
		}
		set.Packs, digests = append(set.Packs, p), append(digests, digest)
		set.Definitions[p.Name] = append(set.Definitions[p.Name], names...)
		rules = append(rules, mapping.File{Name: p.Path(EventsFile), Text: p.Files[EventsFile]})
		aliases = append(aliases, yamlfile.File{Name: p.Path(ActionsFile), Text: p.Files[ActionsFile]})
	}
	slices.Sort(digests)
	set.Digest = digestOf(digests...)
	text, err := model.Source(merged.definitions)
	if err != nil {
		return nil, err
	}
	if len(text) > maxSchema {
		return nil, fmt.Errorf("the packs' schema of %d bytes is over the limit of %d", len(text), maxSchema)
	}
	if set.Model, err = model.Compile("the packs' schema", text); err != nil {
		return nil, err
	}
	if set.Rules, err = mapping.Compile(set.Model, rules); err != nil {
		return nil, err
	}
	if set.Actions, err = actions.Compile(set.Model, aliases); err != nil {
		return nil, err
	}
	return set, nil
}

func (p *Pack) digest() string {
	texts := make([]string, len(definingFiles))
	for i, file := range definingFiles {
		texts[i] = p.Files[file]
	}
	return digestOf(texts...)
}

// digestOf joins its parts with NUL, which no pack file can hold.
func digestOf(parts ...string) string {
	sum := sha256.Sum256([]byte(strings.Join(parts, "\x00")))
	return hex.EncodeToString(sum[:12])
}

type merger struct {
	definitions []compiler.SchemaDefinition
	origins     map[string]origin
}

type origin struct{ place, meaning string }

// commentOrBlankLine matches what the schema generator prints for comments and around them.
var commentOrBlankLine = regexp.MustCompile(`(?m)^[ \t]*((//|/\*|\*).*)?\n`)

func (m *merger) add(p *Pack) (names []string, err error) {
	file := p.Path(SchemaFile)
	own, err := model.Compile(file, p.Files[SchemaFile])
	if err == nil {
		err = own.CheckWildcards(file)
	}
	if err != nil {
		return nil, err
	}
	if len(own.Compiled.ObjectDefinitions) == 0 {
		return nil, fmt.Errorf("%s:1: the schema defines no type", file)
	}
	for _, definition := range own.Compiled.OrderedDefinitions {
		name := definition.GetName()
		names = append(names, name)
		text, err := model.Source([]compiler.SchemaDefinition{definition})
		if err != nil {
			return nil, err
		}
		this := origin{
			place:   fmt.Sprintf("%s:%d", file, model.LineOf(definition)),
			meaning: commentOrBlankLine.ReplaceAllString(text, ""),
		}
		switch earlier, seen := m.origins[name]; {
		case strings.HasPrefix(name, model.ReservedPrefix):
			return nil, fmt.Errorf("%s: names under %s are reserved", this.place, model.ReservedPrefix)
		case !seen:
			m.origins[name], m.definitions = this, append(m.definitions, definition)
		case earlier.meaning != this.meaning:
			return nil, fmt.Errorf("%s: %s is defined differently at %s; rename one, or load only one of the packs", this.place, name, earlier.place)
		}
	}
	return names, nil
}
