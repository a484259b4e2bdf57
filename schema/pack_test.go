package schema_test

import (
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/fstest"

	core "github.com/authzed/spicedb/pkg/proto/core/v1"
	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding/unicode"

	"github.com/relayd/relayd/internal/model"
	"github.com/relayd/relayd/schema"
)

type files map[string]string

// compose reads packs named a, b and so on, and joins them.
func compose(packs ...files) (*schema.Set, error) {
	var read []*schema.Pack
	for i, texts := range packs {
		folder, name := fstest.MapFS{}, string(rune('a'+i))
		for file, text := range texts {
			folder[file] = &fstest.MapFile{Data: []byte(text)}
		}
		pack, err := schema.Read(name, name, folder)
		if err != nil {
			return nil, err
		}
		if _, err := pack.About(); err != nil {
			return nil, err
		}
		read = append(read, pack)
	}
	return schema.Compose(read)
}

const (
	userSchema = "definition user {}\n"
	docSchema  = userSchema + "definition doc {\n\trelation owner: user\n\tpermission edit = owner\n}\n"
	docEvents  = "events:\n  doc.saved:\n    - set: doc:{data.id}#owner\n      to: user:{data.owner}\n"
)

func TestMistakesNameFileAndLine(t *testing.T) {
	changed := func(from, to string) files { return files{"schema.zed": strings.Replace(docSchema, from, to, 1)} }
	for want, pack := range map[string]files{
		"a/schema.zed: file does not exist":                                     {"events.yaml": ""},
		"a/schema.zed:1: the schema defines no type":                            {"schema.zed": "// nothing yet"},
		"a/schema.zed:3: ":                                                      changed("owner:", "owner"),
		"a/schema.zed:3: could not lookup definition `usr`":                     changed(": user", ": usr"),
		"a/schema.zed:4: relation/permission `ownr`":                            changed("= owner", "= ownr"),
		"a/schema.zed:4: permission edit of doc is defined as":                  changed("= owner", "= view\npermission view = edit"),
		"a/schema.zed:2: names under relayd/ are reserved":                      changed("doc", "relayd/doc"),
		"a/schema.zed: line 2 is not UTF-8":                                     changed("doc", "d\xf6c"),
		"for permission; the line has a no-break space":                         changed("= owner", "=\u00a0owner"),
		"a/events.yaml:1: want key: value pairs; the line has a no-break space": {"schema.zed": docSchema, "events.yaml": "events:\u00a0{}"},
		// SpiceDB takes this one in this order, and refuses it sorted by name.
		"a/schema.zed:5: doc#member takes folder#member, and so the wildcard of folder#member": {"schema.zed": userSchema +
			"definition group { relation member: user; }\ndefinition folder {\nrelation member: group#member | user:*; }\ndefinition doc { relation member: folder#member; }"},
		"a/events.yaml:3: doc has no relation":             {"schema.zed": docSchema, "events.yaml": strings.Replace(docEvents, "#owner", "#ownr", 1)},
		"a/events.yaml: the file's name must end in .yaml": {"schema.zed": docSchema, "events.yml": docEvents},
		"a/pack.yaml:2: want a subject":                    {"schema.zed": docSchema, "pack.yaml": "summary: x\ntry: edit doc:a"},
		"a/pack.yaml:1: the value has more than":           {"schema.zed": docSchema, "pack.yaml": "samples: {e: {data: {x: &loop [*loop]}}}"},
	} {
		_, err := compose(pack)
		require.ErrorContains(t, err, want)
	}
}

func TestIdenticalDefinitionsMergeAndOthersClash(t *testing.T) {
	doc := files{"schema.zed": docSchema, "events.yaml": docEvents}
	commented := files{"schema.zed": "/** A person.\n * Anybody. */\ndefinition user {\n}\n// A file.\ndefinition doc {\n  relation owner : user\n\n  // Only them.\n  permission edit = owner\n}"}
	set, err := compose(doc, commented, doc)
	require.NoError(t, err)
	require.Equal(t, []string{"doc", "user"}, set.Model.TypeNames())
	require.Len(t, set.Packs, 2)
	reordered, err := compose(commented, doc)
	require.NoError(t, err)
	require.Equal(t, set.Digest, reordered.Digest)

	_, err = compose(doc, files{"schema.zed": "\n" + strings.Replace(docSchema, "= owner", "= nil", 1)})
	require.ErrorContains(t, err, "b/schema.zed:3: doc is defined differently at a/schema.zed:2")
	const caveat = userSchema + "caveat team(name string) { name == %q }"
	_, err = compose(files{"schema.zed": fmt.Sprintf(caveat, "a b")}, files{"schema.zed": fmt.Sprintf(caveat, "ab")})
	require.ErrorContains(t, err, "team is defined differently")
}

func TestFilesMayBeSavedAsWindowsDoes(t *testing.T) {
	plain, err := compose(files{"schema.zed": docSchema, "events.yaml": docEvents})
	require.NoError(t, err)
	utf16, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(docSchema)
	require.NoError(t, err)
	saved, err := compose(files{"schema.zed": utf16, "events.yaml": "\ufeff" + strings.ReplaceAll(docEvents, "\n", "\r\n")})
	require.NoError(t, err)
	require.Equal(t, plain.Digest, saved.Digest)
}

func TestSamplesKeepTheirIDs(t *testing.T) {
	pack, err := schema.Read("a", "a", fstest.MapFS{"schema.zed": {}, "pack.yaml": {
		Data: []byte("samples: {e: {data: {z: 007, big: 123456789012345678901, day: 2026-01-02, n: 9007199254740993, no: no, on: true}}}"),
	}})
	require.NoError(t, err)
	about, err := pack.About()
	require.NoError(t, err)
	require.Equal(t, `{"z":"007","big":"123456789012345678901","day":"2026-01-02","n":9007199254740993,"no":"no","on":true}`, string(about.Samples[0].Data))
}

func TestCreateOverwritesNothing(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "deep", "mine")
	require.NoError(t, schema.Create(dir, "sites"))
	require.NoError(t, os.WriteFile(filepath.Join(dir, schema.SchemaFile), []byte(userSchema), 0o600))
	require.ErrorContains(t, schema.Create(dir, ""), "is not empty")
	require.ErrorContains(t, schema.Create(filepath.Join(dir, "copy"), dir), "inside the pack")
	pack, err := schema.Load(dir)
	require.NoError(t, err)
	require.Equal(t, userSchema, pack.Files[schema.SchemaFile])
}

// SpiceDB is given a printed form of the packs' schemas. A bracket lost in print would change who is allowed.
func TestComposingKeepsTheMeaningOfEveryRule(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	relations := []string{"aaa", "bbb", "ccc", "ddd"}
	var rule func(depth int) string
	rule = func(depth int) string {
		if depth == 0 || random.IntN(5) == 0 {
			return relations[random.IntN(len(relations))]
		}
		text := rule(depth-1) + []string{" + ", " & ", " - "}[random.IntN(3)] + rule(depth-1)
		if random.IntN(3) > 0 {
			text = "(" + text + ")"
		}
		return text
	}
	text := userSchema + "definition doc {\n"
	for _, relation := range relations {
		text += "relation " + relation + ": user\n"
	}
	for i := range 300 {
		text += fmt.Sprintf("permission rule%d = %s\n", i, rule(4))
	}
	written, err := model.Compile("written", text+"}")
	require.NoError(t, err)
	set, err := compose(files{"schema.zed": text + "}"})
	require.NoError(t, err)
	for i, want := range written.Compiled.ObjectDefinitions[1].GetRelation()[len(relations):] {
		got := set.Model.Compiled.ObjectDefinitions[1].GetRelation()[len(relations)+i]
		for held := range 1 << len(relations) {
			holds := func(relation string) bool { return held>>slices.Index(relations, relation)&1 == 1 }
			require.Equal(t, evaluate(want.GetUsersetRewrite(), holds), evaluate(got.GetUsersetRewrite(), holds), want.GetName())
		}
	}
}

func evaluate(rule *core.UsersetRewrite, holds func(relation string) bool) bool {
	var values []bool
	for _, child := range slices.Concat(rule.GetUnion().GetChild(), rule.GetIntersection().GetChild(), rule.GetExclusion().GetChild()) {
		if inner := child.GetUsersetRewrite(); inner != nil {
			values = append(values, evaluate(inner, holds))
		} else {
			values = append(values, holds(child.GetComputedUserset().GetRelation()))
		}
	}
	switch {
	case rule.GetUnion() != nil:
		return slices.Contains(values, true)
	case rule.GetIntersection() != nil:
		return !slices.Contains(values, false)
	}
	return values[0] && !slices.Contains(values[1:], true)
}

// FuzzLoad holds that a pack is either refused with the name of its file, or gives a schema that
// survives being printed and read again, as it is on its way to SpiceDB.
func FuzzLoad(f *testing.F) {
	f.Add(docSchema, docEvents, "summary: x\ntry: user:a edit doc:b\nsamples: {doc.saved: {data: {id: 1}}}")
	f.Add("use expiration\n/* a */ caveat few(n int) { n < 3 }\ndefinition user {\nrelation r_1: user:* with few and expiration | user#r_1\n}", "", "")
	f.Add("use self\ndefinition user {\nrelation boss: user\npermission see = self + boss.all(see) - nil\n}", "mirrors: {}", "")
	f.Add("use partial\npartial owned {\nrelation owner: user\n}\ndefinition user {\n...owned\n}", "", "")
	f.Add("use typechecking\ndefinition user {\nrelation boss: user\npermission see: user = boss\n}", "", "")
	f.Fuzz(func(t *testing.T, schemaText, events, about string) {
		set, err := compose(files{"schema.zed": schemaText, "events.yaml": events, "pack.yaml": about})
		if err != nil {
			require.Regexp(t, `^a/(schema\.zed|events\.yaml|pack\.yaml):`, err.Error())
			return
		}
		printed, err := model.Source(set.Model.Compiled.OrderedDefinitions)
		require.NoError(t, err)
		again, err := model.Compile("again", printed)
		require.NoError(t, err)
		require.Equal(t, set.Model.TypeNames(), again.TypeNames())
	})
}
