package gateway

import (
	"cmp"
	"context"
	"net/http"
	"os"
	"runtime"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/status"
)

// TestOverloadGivesRefusalsAndNoGrowth keeps twice as many checks in flight as the server takes, on both
// ports, each of which SpiceDB must answer. RELAYD_TEST_SOAK sets how long, such as 10m. The test is not
// parallel, since it measures its own process.
func TestOverloadGivesRefusalsAndNoGrowth(t *testing.T) {
	const limit, rounds = 32, 6
	length, err := time.ParseDuration(cmp.Or(os.Getenv("RELAYD_TEST_SOAK"), "3s"))
	require.NoError(t, err)
	r := newRig(t, withLimits(Limits{InFlight: limit}))

	check := anaCheck()
	check.FullyConsistent = true
	keyed := metadata.AppendToOutgoingContext(t.Context(), "authorization", "Bearer "+rigKey)
	ways := []func() (refused bool){
		func() bool {
			answer, err := r.client.Check(keyed, check)
			refused := status.Code(err) == codes.ResourceExhausted
			assert.True(t, refused || answer.GetAllowed(), "%v", err)
			return refused
		},
		func() bool {
			answer, err := r.send(r.request("POST /v1/check", rigKey, strings.NewReader(`{"fully_consistent":true,`+anaViewsPlan[1:])))
			refused := answer.status == http.StatusTooManyRequests
			assert.True(t, refused || strings.Contains(answer.body, `"allowed":true`), "%v %v", answer, err)
			return refused
		},
	}
	var answered, refused atomic.Int64
	ctx, stop := context.WithCancel(t.Context())
	var clients sync.WaitGroup
	var calling sync.RWMutex
	defer clients.Wait()
	defer stop()
	idleGoroutines := runtime.NumGoroutine()
	for i := range 2 * limit {
		clients.Go(func() {
			for ctx.Err() == nil && !t.Failed() {
				calling.RLock()
				if ways[i%2]() {
					refused.Add(1)
				} else {
					answered.Add(1)
				}
				calling.RUnlock()
			}
		})
	}

	var firstHeap uint64
	for round := range rounds {
		end, answeredBefore, refusedBefore := time.Now().Add(length/rounds), answered.Load(), refused.Load()
		require.Eventually(t, func() bool {
			return time.Now().After(end) && answered.Load() > answeredBefore+limit && refused.Load() > refusedBefore
		}, length+rigPatience, rigTick, "the server must go on answering and refusing")
		goroutines := runtime.NumGoroutine()
		// The clients pause, or their garbage would count as heap. The second collection empties the pools.
		calling.Lock()
		runtime.GC()
		runtime.GC()
		var memory runtime.MemStats
		runtime.ReadMemStats(&memory)
		calling.Unlock()
		t.Logf("answered %d, refused %d, heap %d MiB, goroutines %d", answered.Load(), refused.Load(), memory.HeapAlloc>>20, goroutines)
		firstHeap = cmp.Or(firstHeap, memory.HeapAlloc)
		// SpiceDB keeps the context of each stream for 30 s, so the heap levels off only then.
		require.Less(t, memory.HeapAlloc, firstHeap+48<<20, "round %d", round)
		// Each client has a few goroutines on both sides, and each admitted check a few in SpiceDB.
		require.Less(t, goroutines, idleGoroutines+20*limit, "round %d", round)
	}

	stop()
	clients.Wait()
	r.http.CloseIdleConnections()
	r.await(func() bool { return r.api.keyed.used.Load() == 0 && runtime.NumGoroutine() < idleGoroutines+limit })
	require.False(t, ways[0]())
}
