package packtest

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/authzed/spicedb/pkg/development"
	devinterface "github.com/authzed/spicedb/pkg/proto/developer/v1"
	dispatch "github.com/authzed/spicedb/pkg/proto/dispatch/v1"
	"github.com/authzed/spicedb/pkg/spiceerrors"
	"github.com/authzed/spicedb/pkg/tuple"
	"github.com/authzed/spicedb/pkg/validationfile"
	"go.yaml.in/yaml/v3"

	"github.com/relayd/relayd/internal/yamlfile"
)

// validationKeys are those of SpiceDB's validation files, as `zed validate` and the playground read them.
var validationKeys = []string{"schema", "schemaFile", "relationships", "assertions", "validation"}

func hasKey(node *yaml.Node, keys ...string) bool {
	for i := 0; node.Kind == yaml.MappingNode && i < len(node.Content); i += 2 {
		if slices.Contains(keys, node.Content[i].Value) {
			return true
		}
	}
	return false
}

// A validation is a SpiceDB validation file. SpiceDB's own runner judges it, so the two cannot differ.
type validation struct {
	*validationfile.ValidationFile
	name string
	// schema is the text, which starts after schemaOffset lines of its file.
	schema       yamlfile.File
	schemaOffset int
}

// readValidation reads a validation file. If it holds no schema, schemaFile is given the name in it, if any.
func readValidation(f yamlfile.File, schemaFile func(name string) (yamlfile.File, error)) (Test, error) {
	// SpiceDB passes over unknown keys, and so over misspelled assertions.
	sections, err := f.Sections(validationKeys...)
	if err == nil {
		_, err = f.Fields(sections["assertions"], "assertTrue", "assertFalse", "assertCaveated")
	}
	if err != nil {
		return Test{}, err
	}
	parsed, err := validationfile.DecodeValidationFile([]byte(f.Text))
	if placed, ok := spiceerrors.AsWithSourceError(err); ok {
		return Test{}, fmt.Errorf("%s:%d: %w", f.Name, placed.LineNumber, err)
	} else if err != nil {
		return Test{}, fmt.Errorf("%s: %w", f.Name, err)
	}
	v := validation{ValidationFile: parsed, name: f.Name}
	v.schema, v.schemaOffset = yamlfile.File{Name: f.Name, Text: parsed.Schema.Schema}, parsed.Schema.SourcePosition.LineNumber
	if v.schema.Text == "" {
		v.schemaOffset = 0
		if v.schema, err = schemaFile(parsed.SchemaFile); err != nil {
			return Test{}, fmt.Errorf("%s: its schema: %w", f.Name, err)
		}
	}
	return Test{Name: f.Name, run: v.run}, nil
}

func (v validation) run(ctx context.Context, result *Result) error {
	request := &devinterface.RequestContext{Schema: v.schema.Text}
	for _, relationship := range v.Relationships.Relationships {
		request.Relationships = append(request.Relationships, relationship.ToCoreTuple())
	}
	dev, refused, err := development.NewDevContext(ctx, request)
	v.report(result, refused.GetInputErrors())
	if err != nil || refused != nil {
		return err
	}
	defer dev.Dispose()
	result.Expectations = len(v.Assertions.AssertTrue) + len(v.Assertions.AssertFalse) + len(v.Assertions.AssertCaveated) + len(v.ExpectedRelations.ValidationMap)
	asserted, assertErr := development.RunAllAssertions(dev, &v.Assertions)
	_, expanded, expandErr := development.RunValidation(dev, &v.ExpectedRelations)
	slices.SortStableFunc(expanded, func(a, b *devinterface.DeveloperError) int { return int(a.GetLine()) - int(b.GetLine()) })
	v.report(result, append(asserted, expanded...))
	return errors.Join(assertErr, expandErr)
}

func (v validation) report(result *Result, failures []*devinterface.DeveloperError) {
	for _, failure := range failures {
		file, line := v.name, int(failure.GetLine())
		switch failure.GetSource() {
		case devinterface.DeveloperError_SCHEMA:
			file, line = v.schema.Name, line+v.schemaOffset
		case devinterface.DeveloperError_RELATIONSHIP:
			line = v.lineOf(failure.GetContext())
		default:
		}
		var path strings.Builder
		drawTrace(&path, failure.GetCheckDebugInformation().GetCheck(), "")
		result.fail(fmt.Sprintf("%s:%d", file, max(line, 1)), path.String(), "%s", failure.GetMessage())
	}
}

// lineOf finds the line of a relationship, or else that of their block.
func (v validation) lineOf(relationship string) int {
	block := v.Relationships
	index := slices.IndexFunc(strings.Split(block.RelationshipsString, "\n"), func(line string) bool {
		parsed, err := tuple.Parse(strings.TrimSpace(line))
		return err == nil && (tuple.MustString(parsed) == relationship || tuple.StringWithoutCaveatOrExpiration(parsed) == relationship)
	})
	return block.SourcePosition.LineNumber + 1 + index
}

// drawTrace draws the part of SpiceDB's trace of a check that grants it.
func drawTrace(b *strings.Builder, trace *dispatch.CheckDebugTrace, indent string) {
	asked := trace.GetRequest().GetResourceRelation()
	var granted []string
	for id, result := range trace.GetResults() {
		if result.GetMembership() != dispatch.ResourceCheckResult_NOT_MEMBER {
			granted = append(granted, id)
		}
	}
	if slices.Sort(granted); len(granted) == 0 {
		return
	}
	fmt.Fprintf(b, "%s✓ %s:%s#%s\n", indent, asked.GetNamespace(), strings.Join(granted, ","), asked.GetRelation())
	for _, inner := range trace.GetSubProblems() {
		drawTrace(b, inner, indent+"   ")
	}
}
