package mapping_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/relayd/relayd/internal/sync/mapping"
	"github.com/relayd/relayd/internal/tuples"
)

func TestMistakesInStepsNameTheirLine(t *testing.T) {
	m := testModel(t)
	for steps, want := range map[string]string{
		"- add: doc:a#admn@user:b":                             `5: doc has no relation "admn"; it has guest, mixed, onsite, owner, team, viewer`,
		"- add: dok:a#owner@user:b":                            `5: there is no type "dok"`,
		"- add: doc:a#view@user:b":                             "5: doc#view is a permission",
		"- add: doc:a#owner@user:*":                            "5: doc#owner does not take user:*",
		"- add: doc:a#onsite@user:b":                           "5: doc#onsite does not take user; it takes user with office",
		"- add: doc:*#owner@user:b":                            "5: add takes one tuple",
		"- add: doc:a#owner|viewer@user:b":                     "5: add takes one tuple",
		"- add: team:t#doc@doc:a":                              "5: team#doc mirrors doc#team",
		"- remove: team:t#doc":                                 "5: team#doc mirrors doc#team",
		"- remove: doc:a#viewer@team:t":                        "5: doc#viewer does not take team;",
		"- remove: doc:a":                                      "5: remove names its relations",
		"- remove: doc:a#owner|":                               "5: a relation must follow",
		"- remove: doc:a#viewer@user:{data.u}|user:bo":         "5: | joins relations only",
		"- remove: 'doc: {data.id}#owner'":                     "5: the space would be part of the ID",
		"- remove: 'doc:{data.id} #owner'":                     "5: the space would be part of the ID",
		"- delete: doc:*":                                      "5: delete takes one object",
		"- delete: doc:{data.a}{data.b}":                       "5: the values of one ID need a separator",
		"- delete: doc:{data.id":                               "5: a { has no }",
		"- delete: doc:{dta.id}":                               `5: in "dta.id": undeclared reference`,
		"- delete: {data.type}":                                "5: want one line of text",
		"- set: doc:a#owner":                                   "5: set and to go together",
		"- set: doc:a#owner\n  to: team:t":                     "6: doc#owner does not take team",
		"- delete: doc:a\n  remove: doc:a#owner":               "5: a step needs exactly one of",
		"- delete: doc:a\n  iff: data.x":                       `6: unknown key "iff"`,
		"- delete: doc:a\n  if: data.x\n  if: data.y":          `7: "if" is given twice`,
		"- delete: doc:a\n  if:":                               `6: in ""`,
		"- delete: doc:a\n  for: data in data.x":               "6: want a new name and a list",
		"- delete: doc:a\n  until: data.x":                     "5: until and caveat go with add or set",
		addOwner + "\n  until: data.x":                         "5: doc#owner does not take user with expiration",
		addOnsite + "ofice":                                    `6: the schema has no caveat "ofice"`,
		addOnsite + "{name: office, context: {flor: 1}}":       `6: caveat office has no parameter "flor"`,
		addOnsite + "{name: office, context: {floor: data.n}}": "6: data.n would be taken as text",
		"delete: doc:a":                                        "4: e needs a list of steps",
	} {
		_, err := mapping.Compile(m, []mapping.File{ruleFile(steps)})
		require.ErrorContains(t, err, "events.yaml:"+want, steps)
	}
}

func TestMistakesInFilesNameTheirLine(t *testing.T) {
	m := testModel(t)
	for text, want := range map[string]string{
		"event: {}":                         `1: unknown key "event"`,
		"events:\n  a: []\n  a: []":         `3: "a" is given twice`,
		"events:\n\ta: []":                  "2: found character that cannot start any token; YAML is indented with spaces",
		"events: {}\n---\nevents: {}":       "3: the file must be one YAML document",
		"events:\n  a: *steps":              "2: unknown anchor",
		"- a":                               "1: want key: value pairs",
		"mirrors:\n  doc: team#doc":         "2: want type#relation",
		"mirrors:\n  doc#owner: team#doc":   "2: doc#owner takes no team",
		"mirrors:\n  doc#team: team#member": "2: team#member does not take doc",
		"mirrors:\n  doc#mixed: team#doc":   "2: doc#mixed takes both team and team#member",
		"mirrors:\n  doc#team: team#doc\n  doc#viewer: team#doc": "3: team#doc mirrors doc#team already",
		"mirrors:\n  doc#team: team#doc\n  team#doc: doc#mixed":  "3: a relation cannot both be a mirror and have one",
	} {
		_, err := mapping.Compile(m, []mapping.File{{Name: "events.yaml", Text: text}})
		require.ErrorContains(t, err, "events.yaml:"+want, text)
	}
}

func TestNoPackWritesTheMirrorOfAnother(t *testing.T) {
	writer := mapping.File{Name: "a", Text: "events: {e: [add: 'team:t#doc@doc:a']}"}
	mirror := mapping.File{Name: "b", Text: "mirrors: {doc#team: team#doc}"}
	_, err := mapping.Compile(testModel(t), []mapping.File{writer, mirror})
	require.ErrorContains(t, err, "a:1: team#doc mirrors doc#team")

	rules, err := mapping.Compile(testModel(t), []mapping.File{mirror, mirror})
	require.NoError(t, err)
	require.Equal(t, tuples.Mirrors{{Type: "doc", Name: "team"}: {{Type: "team", Name: "doc"}}}, rules.Mirrors())
}
