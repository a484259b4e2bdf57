package source

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"strings"
	"time"

	"github.com/twmb/franz-go/pkg/kadm"
	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/sasl"
	"github.com/twmb/franz-go/pkg/sasl/plain"
	"github.com/twmb/franz-go/pkg/sasl/scram"

	"github.com/relayd/relayd/internal/config"
	"github.com/relayd/relayd/internal/sync/envelope"
)

const (
	// kafkaWait is how long one poll waits for records.
	kafkaWait = 2 * time.Second
	// kafkaMetadataAge bounds how long the events in a new topic or partition go unnoticed.
	kafkaMetadataAge = 15 * time.Second
)

type kafkaConfig struct {
	brokers, topics []string
	group           string
	tls             *tls.Config
	sasl            sasl.Mechanism
	sessionTimeout  time.Duration
	batch           int
}

func configureKafka(c *Config, v config.Value, common config.Fields) error {
	k := &kafkaConfig{group: "relayd-" + c.Name, sessionTimeout: 10 * time.Second, batch: defaultBatch}
	c.connect, c.shared = k.connect, true
	err := join(common, config.Fields{
		"brokers": config.Strings(&k.brokers), "topics": config.Strings(&k.topics), "group": config.String(&k.group),
		"tls": readTLS(&k.tls), "sasl": k.readSASL,
		"session-timeout": config.Duration(&k.sessionTimeout, 100*time.Millisecond), "batch": config.Int(&k.batch, 1, maxBatch),
	}).Read(v, "brokers", "topics")
	if err != nil {
		return err
	}
	// Kafka's own tools take brokers with commas between them, and so a variable often has them.
	k.brokers = strings.FieldsFunc(strings.Join(k.brokers, ","), func(r rune) bool { return r == ',' || r == ' ' })
	return v.Blame(kgo.ValidateOpts(k.options()...))
}

func (k *kafkaConfig) readSASL(v config.Value) error {
	var mechanism, user, password string
	err := config.Fields{
		"mechanism": config.String(&mechanism), "user": config.String(&user), "password": config.String(&password),
	}.Read(v, "mechanism", "user", "password")
	switch mechanism = strings.ToUpper(mechanism); {
	case err != nil:
		return err
	case mechanism == "PLAIN":
		k.sasl = plain.Auth{User: user, Pass: password}.AsMechanism()
	case mechanism == "SCRAM-SHA-256":
		k.sasl = scram.Auth{User: user, Pass: password}.AsSha256Mechanism()
	case mechanism == "SCRAM-SHA-512":
		k.sasl = scram.Auth{User: user, Pass: password}.AsSha512Mechanism()
	default:
		return v.Errorf("the mechanism is PLAIN, SCRAM-SHA-256 or SCRAM-SHA-512, not %q", mechanism)
	}
	return nil
}

func (k *kafkaConfig) options() []kgo.Opt {
	options := []kgo.Opt{
		kgo.SeedBrokers(k.brokers...), kgo.ClientID("relayd"), kgo.DisableClientMetrics(), kgo.MetadataMaxAge(kafkaMetadataAge),
		kgo.ConsumerGroup(k.group), kgo.ConsumeTopics(k.topics...), kgo.ConsumeResetOffset(kgo.NewOffset().AtStart()),
		kgo.DisableAutoCommit(), kgo.BlockRebalanceOnPoll(),
		kgo.SessionTimeout(k.sessionTimeout), kgo.HeartbeatInterval(k.sessionTimeout / 5),
		// A grant in an aborted transaction never happened. The markers are kept so that commits pass them.
		kgo.FetchIsolationLevel(kgo.ReadCommitted()), kgo.KeepControlRecords(),
		// A partition that is newly assigned waits for the fetch under way.
		kgo.FetchMaxWait(500 * time.Millisecond),
	}
	if k.tls != nil {
		options = append(options, kgo.DialTLSConfig(k.tls))
	}
	if k.sasl != nil {
		options = append(options, kgo.SASL(k.sasl))
	}
	return options
}

// A kafkaReader is one member of a consumer group, and commits offsets only when it acknowledges.
type kafkaReader struct {
	*kafkaConfig
	client *kgo.Client
	stop   context.CancelFunc
	log    *slog.Logger
}

func (k *kafkaConfig) connect(ctx context.Context, log *slog.Logger) (reader, error) {
	life, stop := context.WithCancel(context.WithoutCancel(ctx))
	client, err := kgo.NewClient(append(k.options(), kgo.WithContext(life))...)
	if err != nil {
		stop()
		return nil, err
	}
	r := &kafkaReader{kafkaConfig: k, client: client, stop: stop, log: log}
	if err := client.Ping(ctx); err != nil {
		r.close()
		return nil, err
	}
	return r, nil
}

// close leaves the group, so that another replica takes over at once, but does not wait for a broker that is gone.
func (r *kafkaReader) close() {
	defer time.AfterFunc(kafkaWait, r.stop).Stop()
	defer r.stop()
	r.client.CloseAllowingRebalance()
}

func (r *kafkaReader) next(ctx context.Context) (batch, error) {
	r.client.AllowRebalance()
	polling, cancel := context.WithTimeout(ctx, kafkaWait)
	defer cancel()
	fetches := r.client.PollRecords(polling, r.batch)
	records := fetches.Records()
	for _, failure := range fetches.Errors() {
		_, truncated := errors.AsType[*kgo.ErrDataLoss](failure.Err)
		switch {
		case errors.Is(failure.Err, polling.Err()):
		case truncated:
			r.log.Error("Kafka has lost records; reconcile", "error", failure.Err)
		case len(records) > 0: // the other partitions go on
			r.log.Warn("a partition cannot be read", "topic", failure.Topic, "partition", failure.Partition, "error", failure.Err)
		case failure.Topic == "":
			return batch{}, failure.Err
		default:
			return batch{}, fmt.Errorf("topic %s: %w", failure.Topic, failure.Err)
		}
	}
	if len(records) == 0 {
		return batch{}, ctx.Err()
	}
	return batch{messages: r.messages(records), acknowledge: func(ctx context.Context) error { return r.client.CommitRecords(ctx, records...) }}, nil
}

type partition struct {
	topic  string
	number int32
}

func (r *kafkaReader) messages(records []*kgo.Record) []envelope.Message {
	expected := map[partition]int64{}
	for topic, offsets := range r.client.CommittedOffsets() {
		for number, committed := range offsets {
			expected[partition{topic, number}] = committed.Offset
		}
	}
	messages := make([]envelope.Message, 0, len(records))
	for _, record := range records {
		from := partition{record.Topic, record.Partition}
		afterGap := record.Offset > max(expected[from], 0)
		if expected[from] = record.Offset + 1; record.Attrs.IsControl() {
			continue
		}
		m := envelope.Message{
			Body: record.Value, Key: record.Key, Topic: record.Topic, Headers: make(map[string]string, len(record.Headers)), AfterGap: afterGap,
			// A topic that is made anew counts from 0 again.
			ID: fmt.Sprintf("%s/%d/%d@%d", record.Topic, record.Partition, record.Offset, record.Timestamp.UnixMilli()),
		}
		if record.Timestamp.UnixMilli() > 0 { // a producer may give none
			m.Stamp = record.Timestamp
		}
		for _, header := range record.Headers {
			m.Headers[strings.ToLower(header.Key)] = string(header.Value)
		}
		messages = append(messages, m)
	}
	return messages
}

func (r *kafkaReader) backlog(ctx context.Context) (backlog, error) {
	// The client tries again until its context ends, and an outage should show sooner than that.
	ctx, cancel := context.WithTimeout(ctx, callTimeout/3)
	defer cancel()
	if err := r.client.Ping(ctx); err != nil {
		return backlog{}, err
	}
	admin := kadm.NewClient(r.client)
	starts, err := r.offsets(ctx, admin.ListStartOffsets)
	if err != nil {
		return backlog{}, err
	}
	ends, err := r.offsets(ctx, admin.ListCommittedOffsets)
	if err != nil {
		return backlog{}, err
	}
	committed, err := admin.FetchOffsets(ctx, r.group)
	if err != nil && !errors.Is(err, kerr.GroupIDNotFound) {
		return backlog{}, fmt.Errorf("group %s: %w", r.group, err)
	}
	var b backlog
	var done int64
	ends.Each(func(end kadm.ListedOffset) {
		start, _ := starts.Lookup(end.Topic, end.Partition)
		read, _ := committed.Lookup(end.Topic, end.Partition)
		b.pending += max(end.Offset-max(start.Offset, read.At), 0)
		done += read.At
	})
	b.front = fmt.Sprint(done)
	return b, nil
}

func (r *kafkaReader) offsets(ctx context.Context, list func(context.Context, ...string) (kadm.ListedOffsets, error)) (kadm.ListedOffsets, error) {
	offsets, err := list(ctx, r.topics...)
	for _, topic := range r.topics {
		if err == nil && len(offsets[topic]) == 0 {
			err = fmt.Errorf("topic %s: %w", topic, kerr.UnknownTopicOrPartition)
		}
		for _, offset := range offsets[topic] {
			if err == nil && offset.Err != nil {
				err = fmt.Errorf("topic %s: %w", topic, offset.Err)
			}
		}
	}
	return offsets, err
}
