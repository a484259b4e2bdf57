package e2e

import (
	"crypto/rand"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	v1 "github.com/authzed/authzed-go/proto/authzed/api/v1"
	"github.com/stretchr/testify/require"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/relayd/relayd/internal/auth/oidctest"
	"github.com/relayd/relayd/internal/pgtest"
)

// bansPack makes a pack in which a lost tuple can allow: everybody views a doc but those banned from it.
func bansPack(t *testing.T) []string {
	dir := filepath.Join(t.TempDir(), "bans")
	require.NoError(t, os.Mkdir(dir, 0o700))
	require.NoError(t, os.WriteFile(filepath.Join(dir, "schema.zed"), []byte(`
definition user {}
definition doc {
	relation viewer: user | user:*
	relation banned: user
	permission view = viewer - banned
}`), 0o600))
	return []string{"--pack", dir}
}

func planTuple(relation, user string) object {
	return object{"resource": "doc:plan", "relation": relation, "subject": "user:" + user}
}

func viewsPlan(user string) object {
	return object{"subject": "user:" + user, "permission": "view", "resource": "doc:plan"}
}

// holding is the server as the holder of another key meets it.
func (s *server) holding(key string) *server {
	other := *s
	other.key = key
	return &other
}

// rights gives the statuses of a question, a write and an admin's call.
func (s *server) rights() [3]int {
	return [3]int{
		s.post("/v1/check", viewsPlan("ana")).status,
		s.post("/v1/tuples/write", object{"add": []object{planTuple("viewer", "ana")}}).status,
		s.post("/v1/keys/list", object{}).status,
	}
}

// openWatch returns once a watch of SpiceDB's API has delivered a change, and then gives its end.
func (s *server) openWatch(writer *server) (end func() error) {
	conn, ctx := s.grpc()
	schema, err := v1.NewSchemaServiceClient(conn).ReadSchema(ctx, &v1.ReadSchemaRequest{})
	require.NoError(s.t, err)
	watch, err := v1.NewWatchServiceClient(conn).Watch(ctx, &v1.WatchRequest{OptionalStartCursor: schema.GetReadAt()})
	require.NoError(s.t, err)
	writer.ok("/v1/tuples/write", object{"add": []object{planTuple("viewer", rand.Text())}})
	_, err = watch.Recv()
	require.NoError(s.t, err)
	return func() (err error) {
		for err == nil {
			_, err = watch.Recv()
		}
		return err
	}
}

func TestTheFirstKeyIsPrivateAndKeysAreStoredHashed(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "data")
	args := append(bansPack(t), "--data-dir", dir, "--log-level", "debug")
	s := launch(t, nil, args...)
	s.awaitReady()
	info, err := os.Stat(filepath.Join(dir, "admin.key"))
	require.NoError(t, err)
	require.Equal(t, os.FileMode(0o600), info.Mode())
	text, err := os.ReadFile(filepath.Join(dir, "admin.key"))
	require.NoError(t, err)
	first := strings.TrimSpace(string(text))
	require.Equal(t, [3]int{401, 401, 401}, s.rights())
	s.key = first

	keys := func(want int, args ...string) string {
		out, status := s.run(append([]string{"keys"}, args...)...)
		require.Equal(t, want, status, out)
		return out
	}
	lastWord := func(out string) string { return strings.Fields(out)[len(strings.Fields(out))-1] }
	web, job := lastWord(keys(0, "create", "web", "--scope", "query")), lastWord(keys(0, "create", "job", "--scope", "write", "--expires-in", "24h"))
	require.Contains(t, keys(2, "create", "idle"), "--scope")
	require.Equal(t, [3]int{200, 403, 403}, s.holding(web).rights())
	require.Equal(t, [3]int{403, 200, 403}, s.holding(job).rights())
	require.Regexp(t, `web +query .*\n.*job +write `, keys(0, "list"))
	require.Contains(t, keys(0, "revoke", "job"), "Revoked")
	s.stop()

	everything := s.output.String()
	files, err := filepath.Glob(filepath.Join(dir, "*.db*"))
	require.NoError(t, err)
	for _, file := range files {
		content, err := os.ReadFile(file)
		require.NoError(t, err)
		everything += string(content)
	}
	require.Contains(t, everything, "relayd_keys")
	for _, key := range []string{first, web, job} {
		require.False(t, strings.Contains(everything, key[len(key)-20:]), "a key is in the log or a database")
	}

	s = launch(t, nil, args...)
	s.awaitReady()
	require.Equal(t, [3]int{200, 200, 200}, s.holding(first).rights())
	require.Equal(t, [3]int{200, 403, 403}, s.holding(web).rights())
	require.Equal(t, [3]int{401, 401, 401}, s.holding(job).rights())
}

func TestARevocationReachesAnotherReplicaAndItsStreams(t *testing.T) {
	pgtest.Each(t, func(t *testing.T, url string) {
		pack := bansPack(t)
		a, b := start(t, sharedStore(t, url), pack...), start(t, sharedStore(t, url), pack...)
		out, _ := a.run("keys", "create", "web", "--scope", "query")
		web := b.holding(strings.Fields(out)[len(strings.Fields(out))-1])
		require.Equal(t, [3]int{200, 403, 403}, web.rights())
		end := web.openWatch(a)

		a.ok("/v1/keys/revoke", object{"id": "web"})
		require.Equal(t, codes.Unauthenticated, status.Code(end()))
		require.Equal(t, [3]int{401, 401, 401}, web.rights())
	})
}

func TestConfiguredKeysAndTokens(t *testing.T) {
	const webKey, jobKey, fileKey = "web-key-0123456789", "job-key-0123456789", "file-key-0123456789"
	issuer, file := oidctest.Start(t), filepath.Join(t.TempDir(), "keys")
	require.NoError(t, os.WriteFile(file, []byte("ops:admin:"+fileKey+"\n"), 0o600))
	s := launch(t, []string{"RELAYD_KEYS=web:query:" + webKey + ",job:query+write:" + jobKey},
		append(bansPack(t), "--keys-file", file, "--oidc-issuer", issuer.URL, "--oidc-audience", oidctest.Audience)...)
	s.awaitReady()
	for key, want := range map[string][3]int{
		webKey: {200, 403, 403}, jobKey: {200, 200, 403}, fileKey: {200, 200, 200},
		issuer.Token(object{"scope": "openid write"}):      {403, 200, 403},
		issuer.Token(object{"scope": "admin"}):             {200, 200, 200},
		issuer.Token(object{"scope": "admin", "aud": "x"}): {401, 401, 401},
	} {
		require.Equal(t, want, s.holding(key).rights(), key)
	}
	s.holding(issuer.Token(object{"scope": "query"})).openWatch(s.holding(jobKey))

	end := s.holding(fileKey).openWatch(s.holding(jobKey))
	require.NoError(t, os.WriteFile(file, nil, 0o600))
	require.Equal(t, codes.Unauthenticated, status.Code(end()))
	require.Equal(t, http.StatusUnauthorized, s.holding(fileKey).rights()[0])
}
