package packtest

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/relayd/relayd/internal/node/nodetest"
	"github.com/relayd/relayd/schema"
)

// eachBuiltIn runs a subtest for each pack in the binary.
func eachBuiltIn(t *testing.T, test func(*testing.T, *Suite)) {
	t.Helper()
	for _, name := range schema.BuiltIn() {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			suite, err := loadSuite(name)
			require.NoError(t, err)
			test(t, suite)
		})
	}
}

// expectedMatrix is what matrix.yaml expects. TestBuiltInPacksPass shows that it is also what is computed.
func expectedMatrix(t *testing.T, s *Suite) Matrix {
	t.Helper()
	file, err := s.readMatrix()
	require.NoError(t, err)
	m := Matrix{Roles: file.roleNames()}
	for _, plan := range file.rows {
		row := Row{Action: plan.action, When: plan.when}
		for _, cell := range plan.cells {
			row.Cells = append(row.Cells, cell.expect)
		}
		m.Rows = append(m.Rows, row)
	}
	return m
}

func TestBuiltInPacksPass(t *testing.T) {
	eachBuiltIn(t, func(t *testing.T, s *Suite) {
		tests, err := s.Tests()
		require.NoError(t, err)
		var names []string
		for _, test := range tests {
			names = append(names, test.Name)
			t.Run(test.Name, func(t *testing.T) {
				t.Parallel()
				result, err := test.Run(t.Context())
				require.NoError(t, err)
				require.NotZero(t, result.Expectations)
				for _, failure := range result.Failures {
					t.Errorf("%v\n%s", failure, failure.Path)
				}
			})
		}
		require.Subset(t, names, []string{"samples", "demo", "matrix"})
		require.Greater(t, len(names), 3, "the pack has no scenario")
	})
}

func TestMatricesAreTheSpecifiedOnes(t *testing.T) {
	eachBuiltIn(t, func(t *testing.T, s *Suite) {
		specified, err := os.ReadFile(filepath.Join("..", "..", "..", "shared", "roles", s.pack.Name+".csv"))
		if os.IsNotExist(err) {
			t.Skip("../shared/roles is not here")
		}
		require.NoError(t, err)
		var expected strings.Builder
		require.NoError(t, expectedMatrix(t, s).WriteCSV(&expected))
		require.Equal(t, strings.ReplaceAll(string(specified), "\r\n", "\n"), expected.String())
	})
}

func TestEveryEventTypeHasASample(t *testing.T) {
	eachBuiltIn(t, func(t *testing.T, s *Suite) {
		about, err := s.pack.About()
		require.NoError(t, err)
		require.NotEmpty(t, about.Summary)
		var types []string
		for _, sample := range about.Samples {
			require.NotEmpty(t, sample.About, sample.Place)
			types = append(types, sample.Type)
		}
		require.ElementsMatch(t, s.set.Rules.Types(), types)
	})
}

func TestPacksShareOnlyUser(t *testing.T) {
	owners := map[string]string{}
	for _, name := range schema.BuiltIn() {
		s, err := loadSuite(name)
		require.NoError(t, err)
		names := slices.Concat(s.set.Definitions[name], s.set.Rules.Types())
		require.Subset(t, names, []string{"user", "user.deleted"}, name)
		for _, owned := range names {
			if owned != "user" && owned != "user.deleted" {
				require.Empty(t, owners[owned], "%s has %s too", name, owned)
				owners[owned] = name
			}
		}
	}
}

func TestDemosLoadTogether(t *testing.T) {
	packs, err := schema.LoadAll(nil)
	require.NoError(t, err)
	set, err := schema.Compose(packs)
	require.NoError(t, err)
	n := nodetest.Start(t, nodetest.Options(t, set))
	require.NoError(t, n.LoadDemo(t.Context(), packs))
	loaded := n.Tuples()
	require.NoError(t, n.LoadDemo(t.Context(), packs))
	require.Equal(t, loaded, n.Tuples())
	require.True(t, n.Allowed("user:ana", "read", "project:rehab"))

	for _, pack := range packs {
		about, err := pack.About()
		require.NoError(t, err)
		try := about.Try
		require.True(t, n.Allowed(try.Subject.String(), try.Permission, try.Resource.String()), pack.Name)
	}
	for _, pack := range packs {
		about, err := pack.About()
		require.NoError(t, err)
		try := about.Try
		n.Send(nodetest.Event("user.deleted", "", `{"id":"`+try.Subject.ID+`"}`))
		require.False(t, n.Allowed(try.Subject.String(), try.Permission, try.Resource.String()), pack.Name)
	}
}
