package index_test

import (
	"flag"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	v1 "github.com/authzed/authzed-go/proto/authzed/api/v1"
	"github.com/authzed/spicedb/pkg/tuple"
	"github.com/authzed/spicedb/pkg/validationfile"
	"github.com/stretchr/testify/require"

	"github.com/relayd/relayd/internal/engine"
	"github.com/relayd/relayd/internal/freshness"
	"github.com/relayd/relayd/internal/model"
	"github.com/relayd/relayd/internal/node/nodetest"
	"github.com/relayd/relayd/internal/sync/intake"
	"github.com/relayd/relayd/internal/tuples"
	"github.com/relayd/relayd/schema"
)

var (
	questionsFlag = flag.Int("questions", 40_000, "how many answers of the index TestRandomSchemas compares with SpiceDB's")
	seedFlag      = flag.Uint64("seed", 1, "the seed of the first random schema; each further one has the next")
	lookupsFlag   = flag.Float64("spicedb-lookups", 0.03, "the share of lookups in TestRandomSchemas that is also asked with no index")
)

// start runs a node that compares no samples, so that the tests' own comparisons decide.
func start(t *testing.T, packs *schema.Set) nodetest.Node {
	options := nodetest.Options(t, packs)
	options.Index.SampleRate = 0
	options.Log = slog.New(slog.NewTextHandler(t.Output(), &slog.HandlerOptions{Level: slog.LevelWarn}))
	n := nodetest.Start(t, options)
	require.NoError(t, n.Query.AwaitIndex(t.Context()))
	return n
}

func apply(t *testing.T, n nodetest.Node, effect tuples.Effect) {
	if !effect.Empty() {
		_, err := n.Intake.Write(t.Context(), intake.Sender{Actor: "test"}, effect)
		require.NoError(t, err)
	}
}

// some returns up to n of the items, at random.
func some[T any](r *rand.Rand, items []T, n int) []T {
	items = slices.Clone(items)
	r.Shuffle(len(items), func(i, j int) { items[i], items[j] = items[j], items[i] })
	return items[:min(n, len(items))]
}

func TestRandomSchemas(t *testing.T) {
	var total score
	seed := *seedFlag
	for ; total.byIndex < *questionsFlag && !t.Failed(); seed++ {
		before := total
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) { total.add(compareWorld(t, seed)) })
		if total == before && !t.Failed() {
			t.Skip("choose a random schema with -seed, not with -run")
		}
	}
	t.Logf("%d schemas: the index answered %d questions and handed over %d; %d lookups were also asked with no index",
		seed-*seedFlag, total.byIndex, total.handedOver, total.spiceDBLookups)
}

// This schema has one caveated arrow on both sides of an exclusion, where SpiceDB's lookup differs from its check.
func TestAnOperandOnBothSidesOfAnExclusion(t *testing.T) {
	require.Positive(t, compareWorld(t, 52).handedOver)
}

func compareWorld(t *testing.T, seed uint64) score {
	random := rand.New(rand.NewPCG(seed, 0))
	w := newWorld(random)
	n := start(t, nodetest.Pack(t, w.model.Text, ""))
	defer func() {
		if t.Failed() {
			t.Logf("%s\n%s", w.model.Text, strings.Join(n.Tuples(), "\n"))
		}
	}()
	j := &judge{t: t, node: n, model: w.model, random: random, objects: w.objects(), mustDecide: !w.caveats, spiceDBShare: *lookupsFlag}
	targets := targetsOf(w.model)
	permissions := slices.DeleteFunc(slices.Clone(targets), func(t target) bool { return !strings.HasPrefix(t.name, "can_") })
	otherForms := []form{{"group", ""}, {"group", "member"}, {"group", pick(random, w.defined["group"])}}
	for round, adds := range []int{700, 200, 20} {
		for range 1 + round {
			apply(t, n, w.effect(adds))
		}
		j.compare([]form{{"user", ""}}, append(some(random, permissions, 6), pick(random, targets)))
		j.compare(otherForms[round:round+1], some(random, targets, 3))
	}
	return j.score
}

// The validation files that SpiceDB tests its own consistency with are read from its module.
func TestSpiceDBValidationFiles(t *testing.T) {
	dir, err := exec.CommandContext(t.Context(), "go", "list", "-m", "-f", "{{.Dir}}", "github.com/authzed/spicedb").Output()
	require.NoError(t, err)
	files, err := filepath.Glob(filepath.Join(strings.TrimSpace(string(dir)), "internal/services/integrationtesting/testconfigs/*.yaml*"))
	require.NoError(t, err)
	require.Greater(t, len(files), 70)
	var total score
	for _, file := range files {
		t.Run(filepath.Base(file), func(t *testing.T) {
			text, err := os.ReadFile(file)
			require.NoError(t, err)
			parsed, err := validationfile.DecodeValidationFile(text)
			require.NoError(t, err)
			var grants []tuples.Grant
			for _, relationship := range parsed.Relationships.Relationships {
				grant, err := engine.GrantOf(tuple.ToV1Relationship(relationship))
				require.NoError(t, err)
				grants = append(grants, grant)
			}
			n := start(t, nodetest.Pack(t, parsed.Schema.Schema, ""))
			apply(t, n, tuples.Effect{Adds: grants})
			total.add(compareAll(t, n, 1500))
		})
	}
	t.Logf("%d files: %+v", len(files), total)
}

func TestBuiltInPacks(t *testing.T) {
	for _, name := range schema.BuiltIn() {
		t.Run(name, func(t *testing.T) {
			pack, err := schema.Load(name)
			require.NoError(t, err)
			packs, err := schema.Compose([]*schema.Pack{pack})
			require.NoError(t, err)
			n := start(t, packs)
			require.NoError(t, n.LoadDemo(t.Context(), packs.Packs))
			t.Logf("%+v", compareAll(t, n, 2500))
		})
	}
}

// compareAll judges a node by the tuples that it holds: all people on all permissions, and other pairs
// of form and target while the effort allows, counted in subjects times targets.
func compareAll(t *testing.T, n nodetest.Node, effort int) score {
	view, _, err := n.Tracker.Require(t.Context(), freshness.Need{FullyConsistent: true})
	require.NoError(t, err)
	var grants []tuples.Grant
	require.NoError(t, n.Engine.Export(t.Context(), view.Snapshot, func(batch []*v1.Relationship) error {
		for _, relationship := range slices.DeleteFunc(batch, engine.IsCursor) {
			grant, err := engine.GrantOf(relationship)
			require.NoError(t, err)
			grants = append(grants, grant)
		}
		return nil
	}))
	j := &judge{
		t: t, node: n, model: view.Model, random: rand.New(rand.NewPCG(*seedFlag, 1)), objects: objectsOf(view.Model, grants),
		mustDecide: !slices.ContainsFunc(grants, func(g tuples.Grant) bool { return g.Caveat != "" }), spiceDBShare: 0.1,
	}
	people, others := splitForms(view.Model)
	targets := targetsOf(view.Model)
	j.compare(people, targets)
	var affordable []form
	for _, f := range some(j.random, others, len(others)) {
		if effort -= len(j.objects[f.typ]) * len(targets); effort > 0 {
			affordable = append(affordable, f)
		}
	}
	j.compare(affordable, targets)
	require.Positive(t, j.byIndex)
	return j.score
}

// splitForms sets apart the subjects whose type has no relations, such as users.
func splitForms(m *model.Model) (people, others []form) {
	for _, f := range formsOf(m) {
		if typ, _ := m.Type(f.typ); len(typ.Relations) == 0 || strings.HasSuffix(f.typ, "user") && f.relation == "" {
			people = append(people, f)
		} else {
			others = append(others, f)
		}
	}
	return people, others
}
