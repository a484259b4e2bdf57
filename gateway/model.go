package gateway

import (
	"context"
	"errors"
	"io/fs"
	"maps"
	"regexp"
	"slices"
	"strings"

	caveattypes "github.com/authzed/spicedb/pkg/caveats/types"
	"github.com/authzed/spicedb/pkg/namespace"
	core "github.com/authzed/spicedb/pkg/proto/core/v1"
	"github.com/authzed/spicedb/pkg/schemadsl/generator"
	"github.com/maypok86/otter/v2"

	"github.com/relayd/relayd/gateway/relaydv1"
	"github.com/relayd/relayd/internal/explain"
	"github.com/relayd/relayd/internal/fault"
	"github.com/relayd/relayd/internal/freshness"
	"github.com/relayd/relayd/internal/packtest"
	"github.com/relayd/relayd/internal/tuples"
	"github.com/relayd/relayd/schema"
)

// packsInForce returns the packs behind the answers of the moment, which another replica may have changed.
func (s *Server) packsInForce(ctx context.Context) (*schema.Set, error) {
	view, _, err := s.node.Tracker.Require(ctx, freshness.Need{})
	if err != nil {
		return nil, err
	}
	catalog := s.node.Intake.Catalog()
	if catalog.Position < view.Cursor.Schema {
		if catalog, err = s.node.Intake.Reload(ctx); err != nil {
			return nil, err
		}
	}
	return catalog.Set, nil
}

// GetModel implements the API.
func (s *Server) GetModel(ctx context.Context, r *relaydv1.GetModelRequest) (*relaydv1.GetModelResponse, error) {
	set, err := s.packsInForce(ctx)
	if err != nil {
		return nil, err
	}
	if name := r.GetMatrixOf(); name != "" && set.Definitions[name] == nil {
		return nil, fault.Fieldf("matrix_of", "there is no pack %q; there are %s", name, strings.Join(slices.Sorted(maps.Keys(set.Definitions)), ", "))
	}
	response := &relaydv1.GetModelResponse{EventTypes: set.Rules.Types()}
	for _, pack := range set.Packs {
		described, err := describePack(ctx, s.withFolder(pack), pack.Name == r.GetMatrixOf())
		if err != nil {
			return nil, err
		}
		described.Definitions = set.Definitions[pack.Name]
		response.Packs = append(response.Packs, described)
	}
	mirrored := set.Rules.Mirrors().Sources()
	for _, definition := range set.Model.Compiled.ObjectDefinitions {
		described, err := describeType(definition, mirrored)
		if err != nil {
			return nil, err
		}
		response.Types = append(response.Types, described)
	}
	for _, caveat := range set.Model.Compiled.CaveatDefinitions {
		response.Caveats = append(response.Caveats, &relaydv1.ModelCaveat{Name: caveat.GetName(), Parameters: slices.Sorted(maps.Keys(caveat.GetParameterTypes()))})
	}
	return response, nil
}

// withFolder prefers the same pack as this replica loaded it, since the ledger keeps only the defining files.
func (s *Server) withFolder(pack *schema.Pack) *schema.Pack {
	if loaded := s.node.Options.Packs; loaded != nil {
		for _, own := range loaded.Packs {
			if own.Name == pack.Name && maps.Equal(own.Files, pack.Files) {
				return own
			}
		}
	}
	return pack
}

func describePack(ctx context.Context, pack *schema.Pack, withMatrix bool) (*relaydv1.ModelPack, error) {
	// A mistake in pack.yaml is for "relayd pack test" to report. It must not hide the model.
	about, _ := pack.About()
	described := &relaydv1.ModelPack{Name: pack.Name, Summary: about.Summary}
	if try := about.Try; try != (tuples.Check{}) {
		described.Example = &relaydv1.CheckRequest{Subject: try.Subject.Object.String(), Permission: try.Permission, Resource: try.Resource.String()}
	}
	for _, sample := range about.Samples {
		described.Samples = append(described.Samples, &relaydv1.EventSample{Type: sample.Type, About: sample.About, DataJson: string(sample.Data)})
	}
	if !withMatrix {
		return described, nil
	}
	matrix, err := matrices.Get(context.WithoutCancel(ctx), pack, otter.LoaderFunc[*schema.Pack, packtest.Matrix](packtest.ComputeMatrix))
	if errors.Is(err, fs.ErrNotExist) {
		return described, nil
	}
	if err != nil {
		return nil, fault.New(fault.Refused, "work out the access matrix: %w", err)
	}
	described.Matrix = &relaydv1.AccessMatrix{Roles: matrix.Roles}
	for _, row := range matrix.Rows {
		cells := make([]string, len(row.Cells))
		for i, cell := range row.Cells {
			cells[i] = string(cell)
		}
		described.Matrix.Rows = append(described.Matrix.Rows, &relaydv1.AccessRow{Action: row.Action, When: row.When, Cells: cells})
	}
	return described, nil
}

// matrices remembers each pack's matrix, which takes a store of its own to work out and depends on nothing
// but the pack. Callers that ask at once share one run.
var matrices = otter.Must(&otter.Options[*schema.Pack, packtest.Matrix]{})

func describeType(definition *core.NamespaceDefinition, mirrored map[tuples.Relation]tuples.Relation) (*relaydv1.ModelType, error) {
	t := &relaydv1.ModelType{Name: definition.GetName(), Comment: commentOf(definition.GetMetadata())}
	for _, relation := range definition.GetRelation() {
		name, comment := relation.GetName(), commentOf(relation.GetMetadata())
		if rule := relation.GetUsersetRewrite(); rule != nil {
			t.Permissions = append(t.Permissions, &relaydv1.ModelPermission{Name: name, Comment: comment, Rule: explain.RuleText(rule)})
			continue
		}
		bare := &core.Relation{Name: name, TypeInformation: relation.GetTypeInformation()}
		line, err := generator.GenerateRelationSource(bare, caveattypes.Default.TypeSet)
		if err != nil {
			return nil, err
		}
		_, subjects, _ := strings.Cut(strings.TrimSpace(line), ": ")
		described := &relaydv1.ModelRelation{Name: name, Comment: comment, Subjects: strings.Split(subjects, " | ")}
		for _, allowed := range relation.GetTypeInformation().GetAllowedDirectRelations() {
			if !slices.Contains(described.SubjectTypes, allowed.GetNamespace()) {
				described.SubjectTypes = append(described.SubjectTypes, allowed.GetNamespace())
			}
		}
		if source, ok := mirrored[tuples.Relation{Type: t.Name, Name: name}]; ok {
			described.MirrorOf = source.String()
		}
		t.Relations = append(t.Relations, described)
	}
	return t, nil
}

// commentMarks matches what is in a comment for tools, and not for people.
var commentMarks = regexp.MustCompile(`(?m)\*+/\s*$|^\s*(//+|/\*+|\*)|spicedb-ignore-warning:.*`)

// commentOf returns the words of a definition's comments, as one line.
func commentOf(metadata *core.Metadata) string {
	text := commentMarks.ReplaceAllString(strings.Join(namespace.GetComments(metadata), "\n"), "")
	return strings.Join(strings.Fields(text), " ")
}
