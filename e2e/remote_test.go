package e2e

import (
	"context"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	v1 "github.com/authzed/authzed-go/proto/authzed/api/v1"
	"github.com/authzed/spicedb/pkg/tuple"
	"github.com/stretchr/testify/require"

	"github.com/relayd/relayd/internal/engine"
	"github.com/relayd/relayd/internal/logtest"
	"github.com/relayd/relayd/internal/pgtest"
	"github.com/relayd/relayd/internal/tuples"
)

const clusterKey = "the-cluster-key"

// spicedbBinary builds the real server, which is a tool of this module.
var spicedbBinary = sync.OnceValues(func() ([]byte, error) { return exec.Command("go", "tool", "-n", "spicedb").Output() })

// A cluster is the real spicedb server on loopback, with no telemetry and no release check.
type cluster struct {
	*engine.Engine
	t      *testing.T
	remote engine.Remote
	args   []string
	kill   func()
}

func startCluster(t *testing.T, withTLS bool, args ...string) *cluster {
	c := &cluster{t: t, remote: engine.Remote{Endpoint: freeLoopbackAddress(t), Key: clusterKey, Plaintext: !withTLS}}
	c.args = append([]string{
		"serve", "--grpc-addr", c.remote.Endpoint, "--grpc-preshared-key", clusterKey, "--log-level=warn",
		"--telemetry-endpoint=", "--skip-release-check", "--metrics-enabled=false", "--http-enabled=false",
	}, args...)
	if withTLS {
		var keyFile string
		c.remote.CAFile, keyFile = clusterCertificate(t)
		c.args = append(c.args, "--grpc-tls-cert-path", c.remote.CAFile, "--grpc-tls-key-path", keyFile)
	}
	c.run()
	return c
}

func (c *cluster) run() {
	path, err := spicedbBinary()
	require.NoError(c.t, err)
	log := &logtest.Buffer{}
	cmd := exec.Command(strings.TrimSpace(string(path)), c.args...)
	cmd.Dir, cmd.Env, cmd.Stdout, cmd.Stderr = c.t.TempDir(), []string{}, log, log
	require.NoError(c.t, cmd.Start())
	kill := sync.OnceFunc(func() {
		_ = cmd.Process.Kill() // it may have exited
		_ = cmd.Wait()
	})
	c.kill = kill
	c.t.Cleanup(func() {
		if kill(); c.t.Failed() {
			c.t.Logf("spicedb:\n%s", log)
		}
	})
	require.Eventually(c.t, func() bool {
		c.Engine, err = c.remote.Dial(c.t.Context())
		return err == nil
	}, patience, tick)
	connection := c.Engine
	c.t.Cleanup(func() { require.NoError(c.t, connection.Close()) })
}

// flags are those that use the cluster, beside a store for the ledger.
func (c *cluster) flags(ledger store) store {
	transport := "--spicedb-plaintext"
	if c.remote.CAFile != "" {
		transport = "--spicedb-ca=" + c.remote.CAFile
	}
	return slices.Concat(ledger, store{"--spicedb-endpoint", c.remote.Endpoint, "--spicedb-key", clusterKey, transport})
}

func clusterCertificate(t *testing.T) (certFile, keyFile string) {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	require.NoError(t, err)
	template := &x509.Certificate{IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)}, NotAfter: time.Now().Add(time.Hour)}
	cert, err := x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)
	require.NoError(t, err)
	private, err := x509.MarshalPKCS8PrivateKey(key)
	require.NoError(t, err)
	dir := t.TempDir()
	certFile, keyFile = filepath.Join(dir, "cert.pem"), filepath.Join(dir, "key.pem")
	require.NoError(t, os.WriteFile(certFile, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: cert}), 0o600))
	require.NoError(t, os.WriteFile(keyFile, pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: private}), 0o600))
	return certFile, keyFile
}

const billingSchema = `caveat in_hours(hour int) {
	hour < 18
}

// invoice belongs to another program.
definition invoice {
	relation payer: user | team#member | user with in_hours
	permission pay = payer
}`

// addBilling gives the cluster another program's schema and tuple, and returns a check that both are intact.
func (c *cluster) addBilling() (intact func()) {
	ctx := c.t.Context()
	_, err := c.Client.WriteSchema(ctx, &v1.WriteSchemaRequest{
		Schema: "/** user is shared. */\ndefinition user {}\ndefinition team {\n relation member: user | team#member\n}\n" + billingSchema,
	})
	require.NoError(c.t, err)
	invoice := engine.ObjectReference(tuples.Object{Type: "invoice", ID: "7"})
	ana := engine.SubjectReference(tuples.Subject{Object: tuples.Object{Type: "user", ID: "ana"}})
	_, err = c.Client.WriteRelationships(ctx, &v1.WriteRelationshipsRequest{Updates: []*v1.RelationshipUpdate{{
		Operation: v1.RelationshipUpdate_OPERATION_TOUCH, Relationship: &v1.Relationship{Resource: invoice, Relation: "payer", Subject: ana},
	}}})
	require.NoError(c.t, err)
	return func() {
		c.t.Helper()
		for definition := range strings.SplitSeq(billingSchema, "\n\n") {
			require.Contains(c.t, c.schema(ctx), definition)
		}
		answer, err := c.Client.CheckPermission(ctx, &v1.CheckPermissionRequest{
			Consistency: &v1.Consistency{Requirement: &v1.Consistency_FullyConsistent{FullyConsistent: true}},
			Resource:    invoice, Permission: "pay", Subject: ana,
		})
		require.NoError(c.t, err)
		require.Equal(c.t, v1.CheckPermissionResponse_PERMISSIONSHIP_HAS_PERMISSION, answer.GetPermissionship())
	}
}

func (c *cluster) schema(ctx context.Context) string {
	answer, err := c.Client.ReadSchema(ctx, &v1.ReadSchemaRequest{})
	require.NoError(c.t, err)
	return answer.GetSchemaText()
}

func TestAClusterKeepsItsOtherDefinitionsAndTuples(t *testing.T) {
	c := startCluster(t, true, "--write-relationships-max-updates-per-call=50")
	intact := c.addBilling()
	store := c.flags(sqliteStore(t))

	before := c.schema(t.Context())
	launchOn(t, store, "--pack", editedDocsPack(t, "relation member: user | team#member", "relation member: user")).launchRefused("already defines team")
	require.Equal(t, before, c.schema(t.Context()))

	s := start(t, store, "--pack", docsPack)
	viewers := []string{"ana"}
	for i := range 200 { // more than the cluster takes in one write
		viewers = append(viewers, fmt.Sprint("u", i))
	}
	s.ok("/v1/events", newEvent("doc.viewers_set", object{"id": "plan", "users": viewers}))
	require.True(t, s.allowed("user:ana", "view", "doc:plan"))
	s.ok("/v1/events", newEvent("user.deleted", object{"id": "ana"}))
	require.False(t, s.allowed("user:ana", "view", "doc:plan"))
	require.Len(t, s.spiceDBTuples(), 200)
	intact()
	s.stop()

	launchOn(t, store, "--pack", editedDocsPack(t, "#member", "#staff", "relation member", "relation staff")).launchRefused("its other definitions need")

	// These packs drop team, to which the other program refers.
	other := t.TempDir()
	require.NoError(t, os.WriteFile(filepath.Join(other, "schema.zed"), []byte("definition user {}"), 0o644))
	start(t, store, "--pack", other, "--drop-stranded")
	intact()
}

func TestPacksThatAClusterCannotTakeAreRefusedBeforeTheyCommit(t *testing.T) {
	c := startCluster(t, false)
	ledger := sqliteStore(t)
	start(t, ledger, "--pack", docsPack).stop()
	store := c.flags(ledger)
	writeSchema := func(text string) {
		_, err := c.Client.WriteSchema(t.Context(), &v1.WriteSchemaRequest{Schema: text})
		require.NoError(t, err)
	}

	// The ledger has its packs already, and is new to this cluster.
	writeSchema("definition user {}\ndefinition team {\n relation member: user\n}")
	launchOn(t, store, "--pack", docsPack).launchRefused("already defines team")
	writeSchema("definition user {}")
	start(t, store, "--pack", docsPack).stop()

	writeSchema(c.schema(t.Context()) + `
definition report {
	relation folder: folder
	relation reader: team#member
	permission read = reader - folder->view
}`)
	for _, text := range []string{"report:r#reader@team:t#member", "doc:d#banned@user:unadopted"} {
		_, err := c.Client.WriteRelationships(t.Context(), &v1.WriteRelationshipsRequest{Updates: []*v1.RelationshipUpdate{{
			Operation: v1.RelationshipUpdate_OPERATION_TOUCH, Relationship: tuple.MustParseV1Rel(text),
		}}})
		require.NoError(t, err)
	}
	schemaOnly := func(edits ...string) string {
		dir := editedDocsPack(t, edits...)
		require.NoError(t, os.Remove(filepath.Join(dir, "events.yaml")))
		return dir
	}
	for reason, pack := range map[string]string{
		"report#read has an arrow to folder#view": schemaOnly("permission view = viewer", "permission see = viewer", "folder->view", "folder->see"),
		"holds report:r#reader@team:t#member":     schemaOnly("relation member: user | team#member", "relation staff: user\npermission member = staff"),
		"holds doc:d#banned@user:unadopted":       schemaOnly("relation banned: user", "relation banned: team#member"),
	} {
		launchOn(t, store, "--pack", pack).launchRefused(reason)
	}
	s := start(t, store, "--pack", docsPack)
	s.ok("/v1/events", newEvent("doc.viewers_set", object{"id": "plan", "users": []string{"ana"}}))
	require.True(t, s.allowed("user:ana", "view", "doc:plan"))
}

func TestAClusterThatCannotBeTrustedOrRefusesTheKeyIsExplained(t *testing.T) {
	c := startCluster(t, true)
	s := launchOn(t, c.flags(sqliteStore(t)), "--spicedb-key", "hunter2")
	s.launchRefused("refuses the key")
	require.NotContains(t, s.output.String(), "hunter2")
	stranger, _ := clusterCertificate(t)
	launchOn(t, c.flags(sqliteStore(t)), "--spicedb-ca", stranger).launchRefused("certificate")
}

func TestAClustersCacheDoesNotOutliveATuple(t *testing.T) {
	s := start(t, startCluster(t, false).flags(sqliteStore(t)), "--pack", docsPack)
	question := mayView("ana", "plan")
	question["fully_consistent"] = true
	// On a slow machine the tuple may expire before its answer has been cached. Then try a longer life.
	for life, cached := 500*time.Millisecond, false; !cached; life *= 2 {
		require.Less(t, life, patience)
		until := time.Now().Add(life)
		s.ok("/v1/events", newEvent("doc.shared_until", object{"id": "plan", "user": "ana", "until": until.Format(time.RFC3339Nano)}))
		for time.Now().Before(until) {
			cached = s.ok("/v1/check", question).Allowed || cached
		}
	}
	require.False(t, s.ok("/v1/check", question).Allowed)
	require.False(t, s.allowed("user:ana", "view", "doc:plan"))
	require.Empty(t, s.ok("/v1/lookup/resources", object{"subject": "user:ana", "permission": "view", "resource_type": "doc", "fully_consistent": true}).IDs)
}

func TestReplicasShareAClusterAndRefillItAfterItIsWiped(t *testing.T) {
	c := startCluster(t, false)
	store := c.flags(sharedStore(t, pgtest.URL(t)))
	replicas := startTogether(t, store, "--pack", docsPack)
	replicas[0].ok("/v1/events", newEvent("doc.viewers_set", object{"id": "plan", "users": []string{"ana", "ben"}}))
	token := replicas[1].ok("/v1/events", newEvent("doc.unshared", object{"id": "plan", "user": "ben"})).Token
	require.False(t, replicas[2].ok("/v1/check", asOf(token, mayView("ben", "plan"))).Allowed)

	c.kill() // its datastore is in memory
	for _, s := range replicas {
		require.Eventually(t, func() bool { return s.statusOf("/readyz") == http.StatusServiceUnavailable }, patience, tick)
	}
	c.run()
	for _, s := range replicas {
		s.awaitReady()
		require.True(t, s.insist(t, "/v1/check", mayView("ana", "plan")).Allowed)
		require.False(t, s.insist(t, "/v1/check", mayView("ben", "plan")).Allowed)
	}
	require.Equal(t, []string{"doc:plan#viewer@ana"}, replicas[0].spiceDBTuples())
}
