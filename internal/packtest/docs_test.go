package packtest

import (
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/relayd/relayd/internal/tuples"
)

var update = flag.Bool("update", false, "rewrite the generated parts of docs/packs")

var generatedPart = regexp.MustCompile(`(?s)<!-- generated: (\w+) -->\n.*?<!-- end -->`)

func TestDocs(t *testing.T) {
	eachBuiltIn(t, func(t *testing.T, s *Suite) {
		path := filepath.Join("..", "..", "docs", "packs", s.pack.Name+".md")
		raw, err := os.ReadFile(path)
		require.NoError(t, err)
		page := strings.ReplaceAll(string(raw), "\r\n", "\n")
		parts := map[string]string{"diagram": diagram(t, s), "matrix": markdownTable(expectedMatrix(t, s).records(true)), "events": eventTable(t, s)}
		current := generatedPart.ReplaceAllStringFunc(page, func(old string) string {
			name := generatedPart.FindStringSubmatch(old)[1]
			require.Contains(t, parts, name)
			defer delete(parts, name)
			return fmt.Sprintf("<!-- generated: %s -->\n\n%s\n<!-- end -->", name, parts[name])
		})
		require.Empty(t, parts, "the page has no place for these parts")
		require.Contains(t, page, "\n## Readings\n")
		if *update {
			require.NoError(t, os.WriteFile(path, []byte(current), 0o600))
			return
		}
		require.Equal(t, current, page, "run: go test ./internal/packtest -run TestDocs -update")
	})
}

// diagram draws an arrow from each type to those that its relations take. Mirrors only repeat other
// arrows, and a relation that takes only user:* is a flag, which is listed in its type's box.
func diagram(t *testing.T, s *Suite) string {
	t.Helper()
	var boxes, arrows strings.Builder
	mirrors := s.set.Rules.Mirrors().Sources()
	for _, definition := range s.set.Model.Compiled.ObjectDefinitions {
		typ, err := s.set.Model.Type(definition.GetName())
		require.NoError(t, err)
		var flags, targets []string
		labels := map[string][]string{}
		for _, relation := range typ.Relations {
			if _, isMirror := mirrors[tuples.Relation{Type: typ.Name, Name: relation}]; isMirror {
				continue
			}
			forms, err := s.set.Model.Forms(typ.Name, relation)
			require.NoError(t, err)
			for _, form := range forms {
				if len(forms) == 1 && form.Everyone {
					flags = append(flags, relation)
					continue
				}
				if labels[form.Type] == nil {
					targets = append(targets, form.Type)
				}
				labels[form.Type] = append(labels[form.Type], relation)
			}
		}
		label := typ.Name
		for _, name := range flags {
			label += "<br><i>" + name + "</i>"
		}
		fmt.Fprintf(&boxes, "  %s[\"%s\"]\n", typ.Name, label)
		for _, target := range targets {
			fmt.Fprintf(&arrows, "  %s -->|%s| %s\n", typ.Name, strings.Join(slices.Compact(labels[target]), ", "), target)
		}
	}
	return "```mermaid\nflowchart RL\n" + boxes.String() + arrows.String() + "```\n\n" +
		"An arrow is a relation. A name in italics is a flag: a relation that holds for everybody or for nobody. Mirrors are left out.\n"
}

func eventTable(t *testing.T, s *Suite) string {
	t.Helper()
	about, err := s.pack.About()
	require.NoError(t, err)
	records := [][]string{{"Type", "What it does", "Sample `data`"}}
	for _, sample := range about.Samples {
		records = append(records, []string{"`" + sample.Type + "`", sample.About, "`" + string(sample.Data) + "`"})
	}
	return markdownTable(records)
}
