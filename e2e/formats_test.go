package e2e

import (
	"bytes"
	"compress/gzip"
	"flag"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/relayd/relayd/internal/database"
	"github.com/relayd/relayd/internal/sync/ledger"
)

// Each folder under testdata/formats holds a data directory and a backup that an earlier build wrote,
// and the pack that it ran. A released one never changes.
var writeFixture = flag.Bool("write-fixture", false, "write the fixture of the current format")

var (
	fixtureFiles = []string{"format", "ledger.db", "spicedb.db"}
	untimedShare = object{"specversion": "1.0", "source": "fixture", "id": "1", "type": "doc.shared", "data": object{"id": "plan", "user": "cy"}}
)

func currentFixture() string { return fmt.Sprintf("testdata/formats/%d", ledger.Format) }

func fillFixture(s *server) {
	s.send(untimedShare,
		eventAt(1, "doc.saved", object{"id": "plan", "folder": "Q3 #1"}),
		eventAt(2, "folder.shared", object{"id": "Q3 #1", "user": "山田"}),
		eventAt(3, "doc.shared_until", object{"id": "plan", "user": "dee", "until": "2999-01-01T00:00:00Z"}),
		eventAt(4, "doc.shared_on_network", object{"id": "plan", "user": "eve", "network": "office"}),
		eventAt(5, "doc.unshared", object{"id": "plan", "user": "ben"}),
		eventAt(6, "doc.shared", object{"id": "plan", "user": nil}))
	s.send(newEvent("doc.unshared", object{"id": "plan", "user": "cy"}))
	s.ok("/v1/keys", object{"name": "reader", "scopes": []string{"query"}})
}

func checkFixture(t *testing.T, s *server) {
	require.Equal(t, []string{"duplicate", "stale"}, s.send(untimedShare, eventAt(4, "doc.shared", object{"id": "plan", "user": "ben"})))
	require.Equal(t, []string{"dee", "山田"}, s.ok("/v1/lookup/subjects", object{"resource": "doc:plan", "permission": "view", "subject_type": "user"}).IDs)
	require.True(t, s.ok("/v1/check", object{"subject": "user:eve", "permission": "view", "resource": "doc:plan", "context": object{"network": "office"}}).Allowed)
	require.Contains(t, s.ok("/v1/tuples/read", object{"resource": "folder:Q3 #1", "relation": "doc"}).body, `"type":"doc.saved"`)
	require.Contains(t, s.ok("/v1/audit", object{"subject": "user:cy"}).body, `"change":"removed"`)
	require.Contains(t, s.ok("/v1/rejected/list", object{}).body, "data.user")
	require.Contains(t, s.ok("/v1/keys/list", object{}).body, `"name":"reader"`)
	out, status := s.run("verify")
	require.Zero(t, status, out)
}

func TestEveryStoredFormatOpens(t *testing.T) {
	if *writeFixture {
		makeFixture(t)
	}
	require.DirExists(t, currentFixture(), "a new format needs a fixture: go test ./e2e -run TestEveryStoredFormatOpens -write-fixture")
	fixtures, err := filepath.Glob("testdata/formats/*")
	require.NoError(t, err)
	for _, fixture := range fixtures {
		fixture, err := filepath.Abs(fixture)
		require.NoError(t, err)
		// The fixture only gets older, so nothing in it may age out.
		flags := []string{"--pack", filepath.Join(fixture, "pack"), "--audit-retention=0"}
		t.Run(filepath.Base(fixture)+"/data directory", func(t *testing.T) {
			checkFixture(t, start(t, store{"--data-dir", unpackFixture(t, fixture)}, flags...))
		})
		t.Run(filepath.Base(fixture)+"/backup", func(t *testing.T) {
			onEveryStore(t, func(t *testing.T, store store) {
				out, err := restoreInto(t, store, filepath.Join(fixture, "backup"))
				require.NoError(t, err, out)
				checkFixture(t, start(t, store, flags...))
			})
		})
	}
}

func TestANewerStoreIsRefused(t *testing.T) {
	sql := func(file, statement string) func(dir string) error {
		return func(dir string) error {
			db, err := database.OpenSQLite(filepath.Join(dir, file), database.SurviveCrash)
			require.NoError(t, err)
			require.NoError(t, db.Write(t.Context(), func(tx database.Tx) error { return tx.Script(statement) }))
			return db.Close()
		}
	}
	for name, advance := range map[string]func(dir string) error{
		"data directory": func(dir string) error { return os.WriteFile(filepath.Join(dir, "format"), []byte("99\n"), 0o600) },
		"ledger":         sql("ledger.db", "INSERT INTO relayd_format VALUES (99);"),
		"SpiceDB's file": sql("spicedb.db", "UPDATE store SET version = '99';"),
	} {
		t.Run(name, func(t *testing.T) {
			dir := unpackFixture(t, currentFixture())
			require.NoError(t, advance(dir))
			s := launch(t, nil, "--data-dir", dir, "--pack", docsPack)
			require.NotZero(t, s.awaitExit())
			require.Contains(t, s.output.String(), "run a newer relayd")
		})
	}
}

func unpackFixture(t *testing.T, fixture string) (dataDir string) {
	dataDir = t.TempDir()
	for _, name := range fixtureFiles {
		zipped, err := os.ReadFile(filepath.Join(fixture, name+".gz"))
		require.NoError(t, err)
		reader, err := gzip.NewReader(bytes.NewReader(zipped))
		require.NoError(t, err)
		content, err := io.ReadAll(reader)
		require.NoError(t, err)
		require.NoError(t, os.WriteFile(filepath.Join(dataDir, name), content, 0o600))
	}
	return dataDir
}

func makeFixture(t *testing.T) {
	fixture, err := filepath.Abs(currentFixture())
	require.NoError(t, err)
	require.NoError(t, os.CopyFS(filepath.Join(fixture, "pack"), os.DirFS(docsPack)), "the fixture exists already")
	dataDir := t.TempDir()
	// A relative path keeps the name of this machine's folder out of the fixture.
	require.NoError(t, os.Symlink(filepath.Join(fixture, "pack"), filepath.Join(filepath.Dir(dataDir), "pack")))
	s := start(t, store{"--data-dir", dataDir}, "--pack", "../pack")
	fillFixture(s)
	out, status := s.run("backup", filepath.Join(fixture, "backup"))
	require.Zero(t, status, out)
	s.stop()
	for _, name := range fixtureFiles {
		content, err := os.ReadFile(filepath.Join(dataDir, name))
		require.NoError(t, err)
		var zipped bytes.Buffer
		writer := gzip.NewWriter(&zipped)
		_, err = writer.Write(content)
		require.NoError(t, err)
		require.NoError(t, writer.Close())
		require.NoError(t, os.WriteFile(filepath.Join(fixture, name+".gz"), zipped.Bytes(), 0o644))
	}
}
