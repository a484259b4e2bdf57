package index

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/relayd/relayd/internal/engine"
)

func TestOnlyARevisionThatReturnsIsACircle(t *testing.T) {
	var r replays
	for _, revision := range []engine.Snapshot{"a", "a", "b", "c", "c"} {
		require.False(t, r.circling(revision))
	}
	require.True(t, r.circling("b"))
}
