package engine

import (
	"fmt"
	"slices"
	"strings"

	"github.com/authzed/spicedb/pkg/schemadsl/compiler"

	"github.com/relayd/relayd/internal/model"
)

// CheckCoexistence reports why the wanted schema cannot be written to a cluster with the existing one
// and leave its other programs alone. The definitions that owned has are relayd's to change.
func CheckCoexistence(existing, owned, wanted *model.Model) error {
	names, err := clashes(existing, owned, wanted)
	if err != nil {
		return err
	}
	if len(names) > 0 {
		return fmt.Errorf("it already defines %s, differently from the packs", strings.Join(names, ", "))
	}
	var ours []string
	for _, definition := range owned.Compiled.OrderedDefinitions {
		ours = append(ours, definition.GetName())
	}
	for _, drop := range [][]string{ours, nil} { // as WriteDefinitions tries them
		var text string
		if text, err = merge(wanted, existing, drop); err == nil {
			_, err = model.Compile("the joint schema", text)
		}
		if err == nil {
			return nil
		}
	}
	return fmt.Errorf("its other definitions need what the packs no longer have: %w", err)
}

// clashes names the definitions of wanted that would replace different ones of another program.
func clashes(existing, owned, wanted *model.Model) ([]string, error) {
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
