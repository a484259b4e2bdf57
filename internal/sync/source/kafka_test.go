package source_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	"github.com/twmb/franz-go/pkg/kfake"
	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/sasl/plain"

	"github.com/relayd/relayd/internal/sync/source/sourcetest"
)

func TestKafkaWithTLSAndSASL(t *testing.T) {
	t.Parallel()
	for _, mechanism := range []string{"PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512"} {
		t.Run(mechanism, func(t *testing.T) {
			t.Parallel()
			certificate, n := sourcetest.NewCertificate(t), startNode(t)
			b := sourcetest.StartKafka(t, kfake.TLS(certificate.TLS), kfake.EnableSASL(),
				kfake.Superuser("PLAIN", "test", "test"), kfake.Superuser(mechanism, "relayd", "right"))
			b.Connect(kgo.DialTLSConfig(certificate.TLS), kgo.SASL(plain.Auth{User: "test", Pass: "test"}.AsMechanism()))
			b.Publish(about("joined", "ana"))
			settings := func(authority, password string) string {
				return fmt.Sprintf("%s, tls: {ca: %q, cert: %q, key: %q}, sasl: {mechanism: %s, user: relayd, password: %s}",
					b.Settings(), authority, certificate.CertFile, certificate.KeyFile, mechanism, password)
			}

			run(t, n.Intake, settings(sourcetest.NewCertificate(t).CertFile, "right")).awaitError("certificate")
			run(t, n.Intake, settings(certificate.CertFile, "wrong")).awaitError("connect")
			require.Equal(t, 1, b.Waiting())
			run(t, n.Intake, settings(certificate.CertFile, "right"))
			drain(t, b)
			require.Equal(t, members("ana"), n.Tuples())
		})
	}
}

func TestKafkaBinaryModeAndTransactions(t *testing.T) {
	t.Parallel()
	b, n := sourcetest.StartKafka(t), startNode(t)
	producer := b.Client(kgo.TransactionalID("app"))
	for user, end := range map[string]kgo.TransactionEndTry{"aborted": kgo.TryAbort, "committed": kgo.TryCommit} {
		require.NoError(t, producer.BeginTransaction())
		require.NoError(t, producer.ProduceSync(t.Context(), &kgo.Record{Value: []byte(`{"user":"` + user + `"}`), Headers: []kgo.RecordHeader{
			{Key: "ce_specversion", Value: []byte("1.0")}, {Key: "ce_id", Value: []byte(user)}, {Key: "ce_source", Value: []byte("test")},
			{Key: "ce_type", Value: []byte("joined")}, {Key: "content-type", Value: []byte("application/json")},
		}}).FirstErr())
		require.NoError(t, producer.EndTransaction(t.Context(), end))
	}
	r := run(t, n.Intake, b.Settings())
	drain(t, b)
	require.Equal(t, members("committed"), n.Tuples())
	require.Zero(t, r.count("rejected"))
}

func TestKafkaNamesATopicThatIsMissing(t *testing.T) {
	t.Parallel()
	b, n := sourcetest.StartKafka(t), startNode(t)
	b.Publish(about("joined", "ana"))
	run(t, n.Intake, strings.Replace(b.Settings(), "topics: [", "topics: [misspelt, ", 1)).awaitError("topic misspelt")
	drain(t, b)
	require.Equal(t, members("ana"), n.Tuples())
}

func TestKafkaTombstoneDeletesOnlyOnceCompactionHasTakenItsDelete(t *testing.T) {
	t.Parallel()
	const topic = "db.public.members"
	b, n := sourcetest.StartKafka(t), startNode(t)
	require.NoError(t, b.Cluster.CreateTopic(topic, 1, map[string]string{"cleanup.policy": "compact"}))
	settings := strings.Replace(b.Settings(), "["+sourcetest.Topic+"]", "["+topic+"]", 1) + ", envelope: debezium, batch: 1"
	lsn := 0
	produce := func(team string, ops ...string) {
		for _, op := range ops {
			record := &kgo.Record{Topic: topic, Key: []byte(`{"id":"` + team + `"}`)}
			after := map[string]string{"c": `{"id":"` + team + `","user":"ana"}`, "d": "null"}[op]
			if lsn++; op != "tombstone" {
				record.Value = fmt.Appendf(nil, `{"op":%q,"after":%s,"source":{"table":"members","ts_ms":1700000000000,"lsn":%d}}`, op, after, lsn)
			}
			b.Produce(record)
		}
	}

	produce("dev", "c")
	produce("ops", "c", "d")
	r := run(t, n.Intake, settings)
	drain(t, b)
	r.stop()
	produce("ops", "tombstone", "c") // the tombstone is the first that the next session sees
	r = run(t, n.Intake, settings)
	drain(t, b)
	r.stop()
	require.Equal(t, []string{"team:dev#member@user:ana", "team:ops#member@user:ana"}, n.Tuples())

	produce("dev", "d", "tombstone")
	produce("qa", "c")
	b.Cluster.Compact()
	r = run(t, n.Intake, settings)
	drain(t, b)
	require.Zero(t, r.count("skipped"), "compaction left the delete")
	require.Equal(t, []string{"team:ops#member@user:ana", "team:qa#member@user:ana"}, n.Tuples())
}
