package e2e

import (
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"
	"github.com/stretchr/testify/require"
)

// TestSizing prints the figures in docs/deploy.md. It needs Linux.
func TestSizing(t *testing.T) {
	count, err := strconv.Atoi(os.Getenv("RELAYD_TEST_SIZING"))
	if err != nil {
		t.Skip("set RELAYD_TEST_SIZING to a number of tuples to measure memory and disk")
	}
	const viewers, eventsPerBatch, mib = 5, 150, 1 << 20
	id := func(n int) string { return fmt.Sprintf("%08x-0000-4000-8000-%012x", uint32(n)*2654435761, n) }
	onEveryStore(t, func(t *testing.T, store store) {
		s := start(t, store, "--pack", docsPack)
		empty := s.memory("VmRSS")
		var batch []object
		for doc := range count / viewers {
			users := make([]string, viewers)
			for i := range users {
				users[i] = id((doc*7919 + i) % (count / 20))
			}
			batch = append(batch, newEvent("doc.viewers_set", object{"id": id(doc), "users": users}))
			if len(batch) == eventsPerBatch || doc == count/viewers-1 {
				s.ok("/v1/events", batch)
				batch = nil
			}
		}
		writing := s.memory("VmHWM")
		s.stop()

		s = start(t, store, "--pack", docsPack)
		require.Eventually(t, func() bool { return s.gauge("relayd_index_in_use") == 1 }, 10*patience, 10*tick)
		require.InDelta(t, count, s.gauge("relayd_index_tuples"), viewers)
		t.Logf("%d tuples, in MiB: empty process %d, peak while writing %d, peak of a restart %d, index %.0f, disk %d",
			count, empty/mib, writing/mib, s.memory("VmHWM")/mib, s.gauge("relayd_index_bytes")/mib, diskOf(t, store)/mib)
	})
}

func (s *server) gauge(name string) float64 {
	a, err := s.try(http.MethodGet, "/metrics", nil, "")
	require.NoError(s.t, err)
	return numberAfter(s.t, name, a.body)
}

func (s *server) memory(field string) int64 {
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", s.cmd.Process.Pid))
	require.NoError(s.t, err)
	return int64(numberAfter(s.t, field+":", string(status))) << 10
}

func numberAfter(t *testing.T, label, text string) float64 {
	match := regexp.MustCompile(`(?m)^` + label + `\s+(\S+)`).FindStringSubmatch(text)
	require.NotNil(t, match, label)
	number, err := strconv.ParseFloat(match[1], 64)
	require.NoError(t, err)
	return number
}

func diskOf(t *testing.T, s store) (size int64) {
	if i := slices.Index(s, "--datastore"); i >= 0 {
		conn, err := pgx.Connect(t.Context(), s[i+1])
		require.NoError(t, err)
		require.NoError(t, conn.QueryRow(t.Context(), `SELECT pg_database_size(current_database())`).Scan(&size))
		require.NoError(t, conn.Close(t.Context()))
		return size
	}
	files, err := filepath.Glob(filepath.Join(s[1], "*"))
	require.NoError(t, err)
	for _, file := range files {
		if info, err := os.Stat(file); err == nil && strings.Contains(info.Name(), ".db") {
			size += info.Size()
		}
	}
	return size
}
