package main

import (
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	v1 "github.com/authzed/authzed-go/proto/authzed/api/v1"
	"github.com/authzed/spicedb/pkg/tuple"
	"github.com/rogpeppe/go-internal/testscript"
	"github.com/stretchr/testify/require"

	"github.com/relayd/relayd/internal/apitest"
	"github.com/relayd/relayd/internal/node/nodetest"
)

const (
	syncSchema = `
definition user {}
definition doc {
	relation viewer: user
}`
	syncEvents = `
events:
  doc.shared:
    - add: doc:{data.id}#viewer@user:{data.user}
  doc.unshared:
    - remove: doc:{data.id}#viewer@user:{data.user}
`
)

func TestSyncScripts(t *testing.T) {
	testscript.Run(t, testscript.Params{
		Dir: filepath.Join("testdata", "sync"),
		Setup: func(env *testscript.Env) error {
			tb, _ := env.T().(testing.TB)
			server := apitest.Start(tb, nodetest.Pack(tb, syncSchema, syncEvents))
			env.Setenv("RELAYD_URL", server.URL)
			env.Setenv("RELAYD_KEY", apitest.Key)
			env.Values["server"] = server
			return nil
		},
		Cmds: map[string]func(*testscript.TestScript, bool, []string){
			// "isjson" requires that the last output was one JSON document.
			"isjson": func(ts *testscript.TestScript, _ bool, _ []string) {
				ts.Check(json.Unmarshal([]byte(ts.ReadFile("stdout")), new(json.RawMessage)))
			},
			// "repeat COUNT FILE" writes that many events that share one document with one user each.
			"repeat": func(ts *testscript.TestScript, _ bool, args []string) {
				count, err := strconv.Atoi(args[0])
				ts.Check(err)
				var text []byte
				for i := range count {
					text = fmt.Appendf(text, `{"specversion":"1.0","source":"app","id":"r%d","type":"doc.shared","data":{"id":"big","user":"u%d"}}`+"\n", i, i%10)
				}
				ts.Check(os.WriteFile(ts.MkAbs(args[1]), text, 0o600))
			},
			// "smuggle TUPLE" writes to SpiceDB behind the ledger's back.
			"smuggle": func(ts *testscript.TestScript, _ bool, args []string) {
				server, _ := ts.Value("server").(apitest.Server)
				_, err := server.Engine.Client.WriteRelationships(t.Context(), &v1.WriteRelationshipsRequest{Updates: []*v1.RelationshipUpdate{
					{Operation: v1.RelationshipUpdate_OPERATION_TOUCH, Relationship: tuple.MustParseV1Rel(args[0])},
				}})
				ts.Check(err)
			},
		},
	})
}

func TestSyncRoutes(t *testing.T) {
	server := apitest.Start(t, nodetest.Pack(t, syncSchema, syncEvents))
	const shared = `{"specversion":"1.0","source":"app","id":"1","type":"doc.shared","data":{"id":"a","user":"ana"}}`
	for _, c := range []struct {
		path, body string
		status     int
		want       string
	}{
		{"/v1/events?dryrun=true", shared, 400, "there are changes, dry_run"},
		{"/v1/events?dry_run=yes", shared, 400, "want true or false"},
		{"/v1/events?dry_run", shared, 200, `"added_count":1,"removed_count":0}}],"token":""`},
		{"/v1/events?changes=true", shared, 200, `"outcome":"applied","reason":"","changes":{"added":[{"resource":"doc:a"`},
		{"/v1/events", shared, 200, `"outcome":"duplicate","reason":""}`},
		{"/v1/events", "1\n2", 422, "an event is a JSON object"},
		{"/v1/rejected/list", `{"page_size":1}`, 200, `"waiting":2`},
		{"/v1/rejected/list", `{"page_token":"x"}`, 400, "page_token"},
		{"/v1/rejected/discard", `{}`, 400, "say which events"},
		{"/v1/rejected/replay", `{"all":true,"type":"x"}`, 400, "cannot stand beside"},
		{"/v1/rejected/replay", `{"numbers":[999]}`, 404, "999"},
		{"/v1/reconcile", `{"as_of":"2026-01-01T00:00:00Z","events":[{"id":"1","source":"a","type":"doc.shared"}]}`, 400, "events[0]"},
		{"/v1/reconcile", `{"as_of":"2026-01-01T00:00:00Z","apply":true}`, 409, "allow_mass_deletion"},
		{"/v1/reconcile", `{"as_of":"2026-01-01T00:00:00Z","events":[` + shared + `]}`, 200, `"snapshot_tuples":1`},
		{"/v1/reconcile/snapshot", shared, 400, "as_of: is required"},
		{"/v1/verify", `{"limit":-1}`, 400, "limit"},
	} {
		request, err := http.NewRequestWithContext(t.Context(), http.MethodPost, server.URL+c.path, strings.NewReader(c.body))
		require.NoError(t, err)
		request.Header.Set("Authorization", "Bearer "+apitest.Key)
		response, err := http.DefaultClient.Do(request)
		require.NoError(t, err)
		body, err := io.ReadAll(response.Body)
		require.NoError(t, err)
		require.NoError(t, response.Body.Close())
		require.Equal(t, c.status, response.StatusCode, "%s: %s", c.path, body)
		require.Contains(t, string(body), c.want, c.path)
	}
}
