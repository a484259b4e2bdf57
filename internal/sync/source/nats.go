package source

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net/url"
	"os"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/relayd/relayd/internal/config"
	"github.com/relayd/relayd/internal/sync/envelope"
)

// natsWait is how long one request for messages stays open.
const natsWait = 2 * time.Second

type natsConfig struct {
	urls, subjects                     []string
	stream, consumer, domain           string
	user, password, token, credentials string
	tls                                *tls.Config
	ackWait                            time.Duration
	batch                              int
}

func configureNATS(c *Config, v config.Value, common config.Fields) error {
	n := &natsConfig{consumer: "relayd-" + c.Name, ackWait: 10 * time.Second, batch: defaultBatch}
	c.connect, c.shared = n.connect, true
	return join(common, config.Fields{
		"url": config.Strings(&n.urls), "stream": config.Parsed(&n.stream, checkNATSName), "subjects": config.Strings(&n.subjects),
		"consumer": config.Parsed(&n.consumer, checkNATSName), "domain": config.String(&n.domain),
		"user": config.String(&n.user), "password": config.String(&n.password), "token": config.String(&n.token),
		"credentials": config.Parsed(&n.credentials, func(path string) (string, error) { _, err := os.Stat(path); return path, err }),
		"tls":         readTLS(&n.tls), "ack-wait": config.Duration(&n.ackWait, 100*time.Millisecond), "batch": config.Int(&n.batch, 1, maxBatch),
	}).Read(v, "url", "stream")
}

func checkNATSName(name string) (string, error) {
	if strings.ContainsAny(name, ".*>/\\ \t") {
		return "", fmt.Errorf("want a name with no dot, wildcard, slash or space; got %q", name)
	}
	return name, nil
}

// A natsReader pulls from a durable consumer, which the replicas share.
type natsReader struct {
	*natsConfig
	conn   *nats.Conn
	closed chan struct{}
	source jetstream.Consumer
	// maxRequest is the most messages that the consumer lets one request ask for, or 0.
	maxRequest int
}

func (n *natsConfig) connect(ctx context.Context, _ *slog.Logger) (reader, error) {
	r := &natsReader{natsConfig: n, closed: make(chan struct{})}
	// The client does not reconnect by itself, so that a consumer which went with its server is made again.
	options := []nats.Option{
		nats.Name("relayd"), nats.NoReconnect(), nats.PingInterval(callTimeout / 3), nats.Timeout(callTimeout / 3),
		nats.ClosedHandler(func(*nats.Conn) { close(r.closed) }), nats.UserInfo(n.user, n.password), nats.Token(n.token),
	}
	if n.tls != nil {
		options = append(options, nats.Secure(n.tls))
	}
	if n.credentials != "" {
		options = append(options, nats.UserCredentials(n.credentials))
	}
	var err error
	if r.conn, err = nats.Connect(strings.Join(n.urls, ","), options...); err != nil {
		if malformed, ok := errors.AsType[*url.Error](err); ok && malformed.Op == "parse" {
			return nil, errors.New("url: want one such as nats://host:4222") // the error quotes it, password and all
		}
		return nil, err
	}
	if r.source, err = n.bind(ctx, r.conn); err != nil {
		r.close()
		return nil, fmt.Errorf("consumer %s of stream %s: %w", n.consumer, n.stream, err)
	}
	r.maxRequest = r.source.CachedInfo().Config.MaxRequestBatch
	return r, nil
}

// bind finds the consumer or creates it. One that an operator made keeps its settings, if they lose nothing.
func (n *natsConfig) bind(ctx context.Context, conn *nats.Conn) (jetstream.Consumer, error) {
	js, err := jetstream.New(conn)
	if n.domain != "" {
		js, err = jetstream.NewWithDomain(conn, n.domain)
	}
	if err != nil {
		return nil, err
	}
	consumer, err := js.Consumer(ctx, n.stream, n.consumer)
	if errors.Is(err, jetstream.ErrConsumerNotFound) {
		return js.CreateConsumer(ctx, n.stream, jetstream.ConsumerConfig{
			Durable: n.consumer, FilterSubjects: n.subjects, DeliverPolicy: jetstream.DeliverAllPolicy,
			AckPolicy: jetstream.AckExplicitPolicy, AckWait: n.ackWait, MaxDeliver: -1, MaxAckPending: 10 * maxBatch,
		})
	}
	if err != nil {
		return nil, err
	}
	settings := consumer.CachedInfo().Config
	if settings.AckPolicy != jetstream.AckExplicitPolicy || settings.MaxDeliver > 0 || settings.HeadersOnly {
		return nil, errors.New("it could lose events; it needs explicit acknowledgement, no limit on deliveries, and message bodies")
	}
	filters := settings.FilterSubjects
	if settings.FilterSubject != "" {
		filters = []string{settings.FilterSubject}
	}
	if n.subjects == nil || slices.Equal(filters, n.subjects) {
		return consumer, nil
	}
	settings.FilterSubject, settings.FilterSubjects = "", n.subjects
	return js.UpdateConsumer(ctx, n.stream, settings)
}

func (r *natsReader) close() { r.conn.Close() }

// next waits for one message and then takes those behind it, since a request for many waits for them all.
func (r *natsReader) next(ctx context.Context) (batch, error) {
	pull, err := r.source.Fetch(1, jetstream.FetchMaxWait(natsWait))
	if err != nil {
		return batch{}, err
	}
	received, err := r.collect(ctx, nil, pull)
	if err != nil || len(received) == 0 {
		return batch{}, err
	}
	if first, err := received[0].Metadata(); err == nil && r.batch > 1 && (first.NumPending > 0 || first.NumDelivered > 1) {
		if received, err = r.more(ctx, received); err != nil {
			return batch{}, err
		}
	}
	b := batch{acknowledge: func(ctx context.Context) error { return acknowledgeAll(ctx, received) }}
	for _, msg := range received {
		m, err := r.message(msg)
		if err != nil {
			return batch{}, err
		}
		b.messages = append(b.messages, m)
	}
	return b, nil
}

func (r *natsReader) more(ctx context.Context, received []jetstream.Msg) ([]jetstream.Msg, error) {
	limit := r.batch - 1
	if r.maxRequest > 0 {
		limit = min(limit, r.maxRequest)
	}
	pull, err := r.source.FetchNoWait(limit)
	if err != nil {
		return nil, err
	}
	return r.collect(ctx, received, pull)
}

func (r *natsReader) collect(ctx context.Context, received []jetstream.Msg, pull jetstream.MessageBatch) ([]jetstream.Msg, error) {
	for {
		select {
		case msg, open := <-pull.Messages():
			if !open {
				return received, pull.Error()
			}
			received = append(received, msg)
		case <-r.closed:
			return nil, errors.Join(nats.ErrConnectionClosed, r.conn.LastError())
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
}

func (r *natsReader) message(msg jetstream.Msg) (envelope.Message, error) {
	metadata, err := msg.Metadata()
	if err != nil {
		return envelope.Message{}, err
	}
	place := strconv.FormatUint(metadata.Sequence.Stream, 10)
	m := envelope.Message{
		Body: msg.Data(), Topic: msg.Subject(), Headers: map[string]string{}, Stamp: metadata.Timestamp, Place: place,
		// A stream that is made anew counts from 1 again.
		ID: fmt.Sprintf("%s/%s@%d", r.stream, place, metadata.Timestamp.UnixNano()),
	}
	for name, values := range msg.Headers() {
		m.Headers[strings.ToLower(name)] = strings.Join(values, ", ")
	}
	return m, nil
}

// acknowledgeAll waits for the server to confirm the last, which shows that the others have reached it.
func acknowledgeAll(ctx context.Context, received []jetstream.Msg) error {
	for _, msg := range received[:len(received)-1] {
		if err := msg.Ack(); err != nil {
			return err
		}
	}
	return received[len(received)-1].DoubleAck(ctx)
}

func (r *natsReader) backlog(ctx context.Context) (backlog, error) {
	info, err := r.source.Info(ctx)
	if errors.Is(err, jetstream.ErrConsumerNotFound) || errors.Is(err, jetstream.ErrStreamNotFound) {
		r.close() // the next connection makes the consumer again
	}
	if err != nil {
		return backlog{}, err
	}
	return backlog{pending: int64(info.NumPending) + int64(info.NumAckPending), front: strconv.FormatUint(info.AckFloor.Stream, 10)}, nil
}
