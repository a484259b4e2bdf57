package engine

import (
	"slices"
	"strings"

	"github.com/authzed/spicedb/pkg/schemadsl/compiler"

	"github.com/relayd/relayd/internal/model"
)

// Clashes names the definitions of wanted that would replace different ones in existing, apart from
// those that owned has: they are relayd's to change.
func Clashes(existing, owned, wanted *model.Model) ([]string, error) {
	var names []string
	for _, definition := range wanted.Compiled.OrderedDefinitions {
		other := definitionIn(existing, definition.GetName())
		if other == nil || definitionIn(owned, definition.GetName()) != nil {
			continue
		}
		ours, err := statementsOf(definition)
		if err != nil {
			return nil, err
		}
		theirs, err := statementsOf(other)
		if err != nil {
			return nil, err
		}
		if !slices.Equal(ours, theirs) {
			names = append(names, definition.GetName())
		}
	}
	return names, nil
}

// statementsOf prints a definition as sorted lines without comments.
func statementsOf(definition compiler.SchemaDefinition) ([]string, error) {
	text, err := model.Source([]compiler.SchemaDefinition{definition})
	var lines []string
	inComment := false
	for line := range strings.Lines(text) {
		line = strings.TrimSpace(line)
		inComment = inComment || strings.HasPrefix(line, "/*")
		if !inComment && line != "" && !strings.HasPrefix(line, "//") {
			lines = append(lines, line)
		}
		inComment = inComment && !strings.HasSuffix(line, "*/")
	}
	slices.Sort(lines)
	return lines, err
}
