package authzen_test

import (
	"encoding/json"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"
)

// TestInterop runs the working group's own cases, whose runners compare whole answers.
func TestInterop(t *testing.T) {
	for _, suite := range []struct {
		pack, file string
		cases      int
	}{
		{"todo", "decisions-authorization-api-1_0-02.json", 43},
		{"gateway", "decisions.json", 25},
	} {
		t.Run(suite.pack, func(t *testing.T) {
			raw, err := os.ReadFile(filepath.Join("..", "..", "..", "shared", "data", "authzen", suite.pack, suite.file))
			if errors.Is(err, fs.ErrNotExist) {
				t.Skip("the AuthZEN interop cases are not in ../shared/data/authzen")
			}
			require.NoError(t, err)
			var cases map[string][]struct{ Request, Expected json.RawMessage }
			require.NoError(t, json.Unmarshal(raw, &cases))

			p, ran := startExample(t, suite.pack), 0
			for endpoint, member := range map[string]string{"evaluation": `"decision":`, "evaluations": `"evaluations":`} {
				for _, c := range cases[endpoint] {
					require.JSONEq(t, object(member+string(c.Expected)), p.post(endpoint, string(c.Request)).body, "%s", c.Request)
					ran++
				}
			}
			require.Equal(t, suite.cases, ran)
		})
	}
}
