package packtest

import (
	"fmt"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/stretchr/testify/require"

	"github.com/relayd/relayd/schema"
)

const (
	docSchema = `caveat few(count int) { count < 3 }
definition user {}
definition team {
	relation member: user
}
definition doc {
	relation owner: user
	relation viewer: user | user:* | team#member
	relation banned: user
	relation sharer: user with few
	permission edit = owner
	permission view = (owner + viewer) - banned
	permission share = sharer
}`
	docEvents = `events:
  doc.saved:
    - set: doc:{data.id}#owner
      to: user:{data.owner}
    - add: doc:{data.id}#sharer@user:{data.owner}
      caveat: few
  doc.deleted:
    - delete: doc:{data.id}`
)

// docSuite is a small pack with more files, given as name and text.
func docSuite(tb testing.TB, namesAndTexts ...string) *Suite {
	tb.Helper()
	folder := fstest.MapFS{schema.SchemaFile: {Data: []byte(docSchema)}, schema.EventsFile: {Data: []byte(docEvents)}}
	for i := 0; i < len(namesAndTexts); i += 2 {
		folder[namesAndTexts[i]] = &fstest.MapFile{Data: []byte(namesAndTexts[i+1])}
	}
	pack, err := schema.Read("p", "p", folder)
	require.NoError(tb, err)
	suite, err := NewSuite(pack)
	require.NoError(tb, err)
	return suite
}

func failuresOf(t *testing.T, s *Suite) (failures []Failure, texts []string) {
	t.Helper()
	tests, err := s.Tests()
	require.NoError(t, err)
	for _, test := range tests {
		result, err := test.Run(t.Context())
		require.NoError(t, err)
		for _, failure := range result.Failures {
			failures, texts = append(failures, failure), append(texts, failure.Error())
		}
	}
	return failures, texts
}

// everyStep has each kind of step, holding and not. The second text is the failure to expect.
var everyStep = [][2]string{
	{"doc.saved: {id: a, owner: ana}"},
	{"doc.saved: {id: Q3 plan, owner: 007}"},
	{"add: ['doc:b#viewer@user:*', doc:b#banned@user:bo, doc:a#viewer@team:t#member]"},
	{`allow: ['user:ana edit,view doc:a', 'user:007 edit "doc:Q3 plan"', 'team:t#member view doc:a']`},
	{"allow: user:ana view,edit doc:b", "user:ana edit doc:b is denied, want allowed"},
	{"deny: user:bo view doc:b"},
	{"deny: user:ana view doc:a", "user:ana view doc:a is allowed, want denied"},
	{"deny: user:ana share doc:a", "user:ana share doc:a is conditional, want denied"},
	{"{allow: user:ana share doc:a, context: {count: 2}}"},
	{"{conditional: user:ana share doc:a, missing: count}"},
	{"{conditional: user:ana share doc:a, missing: size}", "user:ana share doc:a misses the context [count], want [size]"},
	{"{list: user:ana view doc, is: [b, a]}"},
	{"{list: user:ana view doc, is: [a]}", "list user:ana view doc is [a, b], want [a]"},
	{"{list: user:bo view doc, is: [a]}", "list user:bo view doc is [], want [a]"},
	{"{who: user view doc:b, is: ['*'], except: [bo]}"},
	{"{who: user view doc:b, is: ['*']}", "the exception to who user view doc:b is [bo], want []"},
	{"{who: user view doc:b, is: []}", "who user view doc:b is [*], want []"},
	{"{who: team#member view doc:a, is: [t]}"},
	{"{permissions: user:ana doc:a, is: [edit, view]}"},
	{"{permissions: user:ana doc:a, is: [view]}", "permissions user:ana doc:a is [edit, view], want [view]"},
	{"nothing: user:bo"},
	{"nothing: user:ana", "user:ana has edit,view,share doc:a; view doc:b; want nothing"},
	{"{nothing: user:cy, on: doc}", "user:cy has view doc:b; want nothing"},
	{"{nothing: user:cy, on: [doc:a, team]}"},
	{"{nothing: user:cy, except: doc#view}"},
	{"remove: doc:b#viewer@user:*"},
	{"nothing: user:cy"},
	// An event with no time comes after a direct write, and after one that was stamped too far ahead.
	{"{event: {type: doc.deleted, time: 2999-01-01T00:00:00Z, data: {id: b}}, outcome: rejected}"},
	{"doc.deleted: {id: a}"},
	{"deny: team:t#member view doc:a"},
	{"{event: {type: doc.saved, time: 2020-01-01T00:00:00Z, data: {id: a, owner: bo}}, outcome: stale}"},
	{"doc.saved: {id: a}", "the event was rejected: data.owner: is missing (p/events.yaml:3)"},
	{"allow: user:never edit doc:asked"},
}

func scenarioOf(steps ...string) string {
	return "name: test\nsteps:\n  - " + strings.Join(steps, "\n  - ")
}

func TestEveryKindOfStepCanFail(t *testing.T) {
	var steps, want []string
	for i, step := range everyStep {
		if steps = append(steps, step[0]); step[1] != "" {
			want = append(want, fmt.Sprintf("p/tests/t.yaml:%d: %s", i+3, step[1]))
		}
	}
	failures, got := failuresOf(t, docSuite(t, "tests/t.yaml", scenarioOf(steps...)))
	require.Equal(t, want, got)
	require.Contains(t, failures[1].Path, "✓ doc:a#owner@user:ana")
	require.Contains(t, failures[1].Path, "by doc.saved")
}

const docMatrix = `roles:
  owner: {subject: user:ana, doc: a}
  other: user:bo
events:
  - doc.saved: {id: $doc, owner: $id}
  - doc.saved: {id: "${role}s-$$", owner: $id}
situations:
  gone: [doc.deleted: {id: a}]
rows:
  - {action: edit, when: deleted, given: gone, check: edit doc:a, expect: no no}
  - {action: edit, check: edit doc:a, limited: "edit doc:${role}s-$$", expect: yes limited}
  - {action: both, check: [edit doc:a, user:bo edit doc:others-$$], expect: [yes, yes]}
  - {action: share, check: share doc:a, by_role: {other: edit doc:others-$$}, expect: conditional yes}
  - {action: share, when: "3, or more", check: share doc:a, context: {count: 3}}
`

func TestMatrix(t *testing.T) {
	s := docSuite(t, schema.MatrixFile, docMatrix)
	m, err := ComputeMatrix(t.Context(), s.pack)
	require.NoError(t, err)
	var printed strings.Builder
	require.NoError(t, m.WriteCSV(&printed))
	require.Equal(t, "action,when,owner,other\nedit,deleted,no,no\nedit,,yes,limited\nboth,,yes,no\nshare,,conditional,yes\nshare,\"3, or more\",no,no\n", printed.String())
	_, got := failuresOf(t, s)
	require.Equal(t, []string{
		"p/matrix.yaml:12: both for other is no, want yes",
		"p/matrix.yaml:14: share (3, or more) expects nothing; if these cells are right, add expect: no no",
	}, got)
}

func TestSamplesAndDemoAreHeldToTheirWord(t *testing.T) {
	const about = "try: user:bo edit doc:a\nsamples:\n  doc.saved: {data: {id: a}}"
	const saved = `{"specversion":"1.0","source":"s","id":"1","type":"doc.saved","data":{"id":"a","owner":"ana"}}`
	_, got := failuresOf(t, docSuite(t, schema.AboutFile, about, schema.DemoFile, saved))
	require.Equal(t, []string{
		"p/pack.yaml:3: the sample would be rejected: data.owner: is missing (p/events.yaml:3)",
		"p/pack.yaml:1: the demo does not allow user:bo edit doc:a",
	}, got)
	_, got = failuresOf(t, docSuite(t, schema.DemoFile, saved+"\n\n{"))
	require.Len(t, got, 1)
	require.Contains(t, got[0], "p/demo.ndjson:3: the event was rejected: not valid JSON")
}

func TestMistakesInTestsNameTheirLine(t *testing.T) {
	for text, want := range map[string]string{
		"steps: []":                                     "1: a scenario needs a name and steps",
		"name: a\nstart: demo\nsteps: [deny: x]":        "2: p/demo.ndjson: file does not exist",
		scenarioOf("denny: user:a view doc:a"):          "3: a step is an event or one of add, allow,",
		scenarioOf("deny: user:a veiw doc:a"):           `3: permission: doc has no permission "veiw"`,
		scenarioOf("deny: user:a view"):                 "3: want a subject, a permission and a resource",
		scenarioOf("deny: []"):                          "3: deny has nothing to do",
		scenarioOf("{deny: [user:a edit, view doc:a]}"): "3: want a subject",
		scenarioOf("{deny: a, allow: b}"):               `3: unknown key "allow"`,
		scenarioOf("list: user:a view doc"):             "3: list needs is:",
		scenarioOf("{list: user:a view doc:a, is: []}"): "3: want a type",
		scenarioOf("{who: user:a view doc:a, is: []}"):  "3: want a type",
		scenarioOf("{nothing: user:a, on: dok}"):        `3: there is no type "dok"`,
		scenarioOf("{doc.saved: {}, outcome: fine}"):    "3: the outcomes are",
		scenarioOf("add: doc:a#owner"):                  "3: want a tuple",
	} {
		_, err := docSuite(t, "tests/t.yaml", text).Tests()
		require.ErrorContains(t, err, "p/tests/t.yaml:"+want, text)
	}
	for change, want := range map[[2]string]string{
		{"expect: no no", "expect: no"}:                       "10: want 2 cells, for owner, other; got 1",
		{"expect: no no", "expect: no nay"}:                   `10: a cell is yes, no, limited or conditional, not "nay"`,
		{"given: gone", "given: lost"}:                        `10: there is no situation "lost"`,
		{"id: $doc", "id: $dog"}:                              "5: no role has all of the event's variables",
		{"check: share doc:a, c", "check: share doc:$doc, c"}: "14: the role other has no variable $doc",
		{"{other: edit", "{otter: edit"}:                      `13: unknown key "otter"`,
		{"other: user:bo", "other: bo"}:                       "3: subject: want type:id",
	} {
		_, err := docSuite(t, schema.MatrixFile, strings.Replace(docMatrix, change[0], change[1], 1)).Tests()
		require.ErrorContains(t, err, "p/matrix.yaml:"+want)
	}
}

// FuzzTestFiles holds that a file of tests is read, or refused by its name.
func FuzzTestFiles(f *testing.F) {
	for _, step := range everyStep {
		f.Add(scenarioOf(step[0]), docMatrix)
	}
	f.Add("relationships: doc:a#owner@user:ana\nassertions: {assertTrue: [doc:a#edit@user:ana]}\nvalidation: {doc:a#edit: []}", docMatrix)
	s := docSuite(f)
	f.Fuzz(func(t *testing.T, tests, matrix string) {
		s.pack.FS = fstest.MapFS{schema.SchemaFile: {Data: []byte(docSchema)}, "tests/t.yaml": {Data: []byte(tests)}, schema.MatrixFile: {Data: []byte(matrix)}}
		if _, err := s.Tests(); err != nil {
			require.Regexp(t, `^p/(tests/t|matrix)\.yaml:`, err.Error())
		}
	})
}
