package sourcetest

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"github.com/twmb/franz-go/pkg/kadm"
	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kfake"
	"github.com/twmb/franz-go/pkg/kgo"
)

// Topic is the topic of a [Kafka]. It has three partitions.
const Topic = "events"

// Kafka is a kfake cluster of one broker, on disk.
type Kafka struct {
	// Cluster is replaced by Restart.
	Cluster *kfake.Cluster

	tb      testing.TB
	options []kfake.Opt
	address netip.AddrPort
	client  *kgo.Client
}

// StartKafka runs a cluster until the test ends.
func StartKafka(tb testing.TB, options ...kfake.Opt) *Kafka {
	tb.Helper()
	k := &Kafka{tb: tb, options: append(options, kfake.DataDir(tb.TempDir()), kfake.GroupMinSessionTimeout(100*time.Millisecond))}
	k.Restart()
	tb.Cleanup(k.Stop)
	require.NoError(tb, k.Cluster.CreateTopic(Topic, 3, nil))
	return k
}

// Settings implements [Broker].
func (k *Kafka) Settings() string {
	return fmt.Sprintf("kind: kafka, brokers: [%q], topics: [%s], session-timeout: 2s", k.address, Topic)
}

// Client returns a new client, which writes each record to the partition that it names.
func (k *Kafka) Client(options ...kgo.Opt) *kgo.Client {
	k.tb.Helper()
	client, err := kgo.NewClient(append(options, kgo.SeedBrokers(k.address.String()), kgo.DefaultProduceTopic(Topic),
		kgo.RecordPartitioner(kgo.ManualPartitioner()), kgo.ProducerLinger(0), kgo.DisableClientMetrics())...)
	require.NoError(k.tb, err)
	k.tb.Cleanup(client.Close)
	return client
}

// Connect gives Publish and Waiting the options that a secured cluster needs.
func (k *Kafka) Connect(options ...kgo.Opt) { k.client = k.Client(options...) }

// Publish deals the messages out over the partitions.
func (k *Kafka) Publish(messages ...string) {
	k.tb.Helper()
	records := make([]*kgo.Record, len(messages))
	for i, message := range messages {
		records[i] = &kgo.Record{Value: []byte(message), Partition: int32(i % 3)}
	}
	k.Produce(records...)
}

// Produce stores records as they are.
func (k *Kafka) Produce(records ...*kgo.Record) {
	k.tb.Helper()
	require.NoError(k.tb, k.client.ProduceSync(k.tb.Context(), records...).FirstErr())
}

// Waiting counts over every topic.
func (k *Kafka) Waiting() (count int) {
	k.tb.Helper()
	admin := kadm.NewClient(k.client)
	ends, err := admin.ListEndOffsets(k.tb.Context())
	require.NoError(k.tb, err)
	require.NotEmpty(k.tb, ends)
	committed, err := admin.FetchOffsets(k.tb.Context(), "relayd-"+Name)
	if !errors.Is(err, kerr.GroupIDNotFound) {
		require.NoError(k.tb, err)
	}
	ends.Each(func(end kadm.ListedOffset) {
		read, _ := committed.Lookup(end.Topic, end.Partition)
		count += int(end.Offset - max(read.At, 0))
	})
	return count
}

// Stop implements [Broker].
func (k *Kafka) Stop() { k.Cluster.Close() }

// Restart implements [Broker].
func (k *Kafka) Restart() {
	k.tb.Helper()
	var err error
	k.Cluster, err = kfake.NewCluster(append(slices.Clone(k.options), kfake.Ports(int(k.address.Port())))...)
	require.NoError(k.tb, err)
	k.address = netip.MustParseAddrPort(k.Cluster.ListenAddrs()[0])
	k.Connect()
}
