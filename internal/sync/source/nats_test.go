package source_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/stretchr/testify/require"

	"github.com/relayd/relayd/internal/sync/source/sourcetest"
)

const natsConsumer = "relayd-" + sourcetest.Name

func TestNATSGrantRedeliveredAfterItsRevocationLosesTheTie(t *testing.T) {
	t.Parallel()
	b, n := sourcetest.StartNATS(t, nil), startNode(t)
	b.Publish(about("joined", "ana"), about("left", "ana"), about("joined", "bo"))
	consumer, err := b.JS.CreateConsumer(t.Context(), sourcetest.Stream, jetstream.ConsumerConfig{Durable: natsConsumer, AckWait: time.Hour})
	require.NoError(t, err)
	grant, err := consumer.Next() // as a replica that then dies
	require.NoError(t, err)

	r := run(t, n.Intake, b.Settings())
	await(t, func() bool { return b.Waiting() == 1 })
	require.NoError(t, grant.Nak())
	drain(t, b)
	require.Equal(t, members("bo"), n.Tuples())
	require.Equal(t, 1, r.count("stale"))
}

func TestNATSBinaryModeSubjectsTLSAndPassword(t *testing.T) {
	t.Parallel()
	certificate := sourcetest.NewCertificate(t)
	b, n := sourcetest.StartNATS(t, &server.Options{Username: "relayd", Password: "right", TLSConfig: certificate.TLS}), startNode(t)
	b.Publish(about("joined", "elsewhere"))
	_, err := b.JS.PublishMsg(t.Context(), &nats.Msg{Subject: "events.team", Data: []byte(`{"user":"ana"}`), Header: nats.Header{
		"ce-specversion": {"1.0"}, "ce-id": {"1"}, "ce-source": {"test"}, "Ce-Type": {"subject_joined"},
		"ce-subject": {"%64ev"}, "ce-datacontenttype": {"application/json"},
	}})
	require.NoError(t, err)
	settings := fmt.Sprintf("%s, subjects: [events.team], tls: {ca: %q, cert: %[2]q, key: %q}, user: relayd, password: ", b.Settings(), certificate.CertFile, certificate.KeyFile)

	run(t, n.Intake, settings+"wrong").awaitError("Authorization Violation")
	r := run(t, n.Intake, settings+"right")
	await(t, func() bool { return r.count("applied") > 0 })
	require.Equal(t, []string{"team:dev#member@user:ana"}, n.Tuples())
}

func TestNATSRefusesAConsumerThatLosesEventsAndRemakesADeletedOne(t *testing.T) {
	t.Parallel()
	b, n := sourcetest.StartNATS(t, nil), startNode(t)
	b.Publish(about("joined", "ana"))
	_, err := b.JS.CreateConsumer(t.Context(), sourcetest.Stream, jetstream.ConsumerConfig{Durable: natsConsumer, MaxDeliver: 3})
	require.NoError(t, err)
	run(t, n.Intake, b.Settings()).awaitError("could lose events")
	require.Empty(t, n.Tuples())

	for _, user := range []string{"bo", "cy"} { // the second time, it goes while it is being read
		require.NoError(t, b.JS.DeleteConsumer(t.Context(), sourcetest.Stream, natsConsumer))
		b.Publish(about("joined", user))
		drain(t, b)
	}
	require.Equal(t, members("ana", "bo", "cy"), n.Tuples())
}

func TestNATSKeepsThePasswordOfAMalformedURLToItself(t *testing.T) {
	r := run(t, nil, `kind: nats, stream: S, url: "nats://relayd:hunter%zz2@127.0.0.1:1"`)
	r.awaitError("url")
	require.NotContains(t, r.log.String(), "hunter")
}
