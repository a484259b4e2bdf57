package index_test

import (
	"fmt"
	"log/slog"
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/relayd/relayd/internal/index"
	"github.com/relayd/relayd/internal/node/nodetest"
)

func BenchmarkLoad(b *testing.B) {
	const count = 100_000
	options := nodetest.Options(b, nodetest.Pack(b, shapesSchema, ""))
	options.Index.Enabled = false
	n := nodetest.Start(b, options)
	changes := make([]string, count)
	for i := range changes {
		changes[i] = fmt.Sprintf("doc:%032d#parent@folder:%032d", i, i/4)
	}
	for chunk := range slices.Chunk(changes, 3000) {
		n.Write(chunk...)
	}
	for b.Loop() {
		x := index.New(n.Engine, index.Options{Store: n.Ledger.Store(), MaxBytes: math.MaxInt64, Log: slog.New(slog.DiscardHandler)})
		stop := background(b, x.Run)
		require.NoError(b, x.Await(b.Context(), 0))
		require.Equal(b, count, x.Status().Tuples)
		stop()
	}
	b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*count), "ns/tuple")
}
