package sourcetest

import (
	"errors"
	"fmt"
	"net"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/stretchr/testify/require"
)

// Stream is the stream of a [NATS], which holds the subjects under "events.".
const Stream = "EVENTS"

// NATS is a server with JetStream on disk.
type NATS struct {
	// JS is replaced by Restart.
	JS jetstream.JetStream

	tb      testing.TB
	options *server.Options
	server  *server.Server
}

// StartNATS runs a server until the test ends. The options, which may be nil, can ask for a user and for TLS.
func StartNATS(tb testing.TB, options *server.Options) *NATS {
	tb.Helper()
	if options == nil {
		options = &server.Options{}
	}
	options.Host, options.Port, options.JetStream, options.StoreDir = "127.0.0.1", server.RANDOM_PORT, true, tb.TempDir()
	options.NoLog, options.NoSigs, options.TLSTimeout, options.AuthTimeout = true, true, 60, 60
	n := &NATS{tb: tb, options: options}
	n.Restart()
	tb.Cleanup(n.Stop)
	_, err := n.JS.CreateStream(tb.Context(), jetstream.StreamConfig{Name: Stream, Subjects: []string{"events.>"}})
	require.NoError(tb, err)
	return n
}

// Settings implements [Broker].
func (n *NATS) Settings() string {
	return fmt.Sprintf("kind: nats, url: %q, stream: %s, ack-wait: 1s", n.server.ClientURL(), Stream)
}

// Publish implements [Broker].
func (n *NATS) Publish(messages ...string) {
	n.tb.Helper()
	for _, message := range messages {
		_, err := n.JS.Publish(n.tb.Context(), "events.app", []byte(message))
		require.NoError(n.tb, err)
	}
}

// Waiting implements [Broker].
func (n *NATS) Waiting() int {
	n.tb.Helper()
	stream, err := n.JS.Stream(n.tb.Context(), Stream)
	require.NoError(n.tb, err)
	consumer, err := stream.Consumer(n.tb.Context(), "relayd-"+Name)
	if errors.Is(err, jetstream.ErrConsumerNotFound) {
		return int(stream.CachedInfo().State.Msgs)
	}
	require.NoError(n.tb, err)
	info := consumer.CachedInfo()
	if info.Config.FilterSubjects == nil { // the consumer's own count may trail the stream for a moment
		info.NumPending = stream.CachedInfo().State.LastSeq - min(info.Delivered.Stream, stream.CachedInfo().State.LastSeq)
	}
	return int(info.NumPending) + info.NumAckPending
}

// Stop implements [Broker].
func (n *NATS) Stop() {
	n.JS.Conn().Close()
	n.server.Shutdown()
	n.server.WaitForShutdown()
}

// Restart implements [Broker].
func (n *NATS) Restart() {
	n.tb.Helper()
	var err error
	n.server, err = server.NewServer(n.options.Clone())
	require.NoError(n.tb, err)
	n.server.Start()
	require.True(n.tb, n.server.ReadyForConnections(time.Minute))
	n.options.Port = n.server.Addr().(*net.TCPAddr).Port
	options := []nats.Option{nats.UserInfo(n.options.Username, n.options.Password), nats.Timeout(time.Minute)}
	if n.options.TLSConfig != nil {
		options = append(options, nats.Secure(n.options.TLSConfig))
	}
	conn, err := nats.Connect(n.server.ClientURL(), options...)
	require.NoError(n.tb, err)
	n.JS, err = jetstream.New(conn, jetstream.WithDefaultTimeout(time.Minute))
	require.NoError(n.tb, err)
}
