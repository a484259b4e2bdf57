package actions_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/relayd/relayd/internal/actions"
	"github.com/relayd/relayd/internal/model"
	"github.com/relayd/relayd/internal/yamlfile"
)

func compile(tb testing.TB, texts ...string) (*actions.Table, error) {
	m, err := model.Compile("schema.zed", `definition user {}
		definition page {
			relation owner: user
			permission read = owner
			permission edit = owner
		}`)
	require.NoError(tb, err)
	var files []yamlfile.File
	for _, text := range texts {
		files = append(files, yamlfile.File{Name: "actions.yaml", Text: text})
	}
	return actions.Compile(m, files)
}

func TestActionsArePermissionsAndAliases(t *testing.T) {
	table, err := compile(t, "", "actions:\n  page: {GET: read}", "actions:\n  page: {GET: read, PUT: edit}")
	require.NoError(t, err)
	require.Equal(t, []string{"GET", "PUT", "edit", "read"}, table.Names("page"))
	for action, want := range map[string]string{"GET": "read", "PUT": "edit", "read": "read"} {
		permission, err := table.Permission("page", action)
		require.NoError(t, err)
		require.Equal(t, want, permission)
	}
	for _, action := range []string{"get", "owner", ""} {
		_, err = table.Permission("page", action)
		require.ErrorContains(t, err, "it has GET, PUT, edit, read")
	}
	_, err = table.Permission("user", "GET")
	require.ErrorContains(t, err, "it has none")
}

var mistakes = map[string]string{
	"aliases:\n":                                     `actions.yaml:1: unknown key "aliases"`,
	"actions:\n  pages: {}":                          `actions.yaml:2: there is no type "pages"`,
	"actions:\n  page:\n    GET: reed":               `actions.yaml:3: page has no permission "reed"; it has edit, read`,
	"actions:\n  page:\n    GET: [read]":             "actions.yaml:3: want the name of one permission",
	"actions:\n  page:\n    edit: read":              `actions.yaml:3: the action "edit" on page already stands for edit`,
	"actions:\n  page:\n    A: read\n    A: edit":    `actions.yaml:4: "A" is given twice`,
	"actions:\n  - page":                             "actions.yaml:2: want key: value pairs",
	"actions:\n  page:\n    GET: read\n---\nother: ": "actions.yaml:5: the file must be one YAML document",
}

func TestMistakesNameTheirLine(t *testing.T) {
	for text, want := range mistakes {
		_, err := compile(t, text)
		require.ErrorContains(t, err, want)
	}
}

func FuzzCompile(f *testing.F) {
	for text := range mistakes {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		table, err := compile(t, text)
		if err != nil {
			require.Regexp(t, `^actions\.yaml:`, err.Error())
			return
		}
		permission, err := table.Permission("page", "edit")
		require.NoError(t, err)
		require.Equal(t, "edit", permission, "no alias may hide a permission")
	})
}
