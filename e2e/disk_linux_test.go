package e2e

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/relayd/relayd/gateway/relaydv1"
)

// limitFiles makes every write of the server past an offset fail, as on a full disk, with no need for
// the right to mount one.
func (s *server) limitFiles(size uint64) {
	var limit unix.Rlimit
	require.NoError(s.t, unix.Prlimit(s.cmd.Process.Pid, unix.RLIMIT_FSIZE, nil, &limit))
	limit.Cur = min(size, limit.Max)
	require.NoError(s.t, unix.Prlimit(s.cmd.Process.Pid, unix.RLIMIT_FSIZE, &limit, nil))
}

func (s *server) banFromPlan(users ...string) answer {
	var bans []object
	for _, user := range users {
		bans = append(bans, planTuple("banned", user))
	}
	return s.post("/v1/tuples/write", object{"add": bans})
}

// acknowledgesBan does not wait for the refusal of a ban that the ledger took and SpiceDB cannot.
func (s *server) acknowledgesBan(user string) bool {
	client, ctx := s.client()
	ctx, cancel := context.WithTimeout(ctx, 2*time.Second)
	defer cancel()
	_, err := client.WriteTuples(ctx, &relaydv1.WriteTuplesRequest{Add: []*relaydv1.Tuple{{Resource: "doc:plan", Relation: "banned", Subject: "user:" + user}}})
	require.Contains(s.t, []codes.Code{codes.OK, codes.Unavailable, codes.DeadlineExceeded}, status.Code(err), "%v", err)
	return err == nil
}

// requireNeverAllowed takes a denial or a 503, from the index and from SpiceDB alike.
func (s *server) requireNeverAllowed(users ...string) {
	s.t.Helper()
	for _, user := range users {
		for _, consistent := range []bool{false, true} {
			check := viewsPlan(user)
			check["fully_consistent"] = consistent
			a := s.post("/v1/check", check)
			require.True(s.t, a.status == http.StatusOK && !a.Allowed || a.status == http.StatusServiceUnavailable, "%s: %d %s", user, a.status, a.body)
		}
	}
}

func TestAFullDiskGivesErrorsAndLosesNothingAcknowledged(t *testing.T) {
	dir, pack := t.TempDir(), bansPack(t)
	s := start(t, store{"--data-dir", dir}, pack...)
	s.ok("/v1/tuples/write", object{"add": []object{planTuple("viewer", "*")}})
	require.Equal(t, http.StatusOK, s.banFromPlan("early").status)
	ledgerLog, ledgerErr := os.Stat(filepath.Join(dir, "ledger.db-wal"))
	spiceDBLog, spiceDBErr := os.Stat(filepath.Join(dir, "spicedb.db-wal"))
	require.NoError(t, errors.Join(ledgerErr, spiceDBErr))
	s.limitFiles(uint64(max(ledgerLog.Size(), spiceDBLog.Size())) + 200_000) // it fills in the middle of a write

	banned := []string{"early"}
	for i := 0; s.acknowledgesBan(fmt.Sprint("u", i)); i++ {
		require.Less(t, i, 1000, "the disk never filled")
		banned = append(banned, fmt.Sprint("u", i))
	}
	t.Logf("%d bans were acknowledged", len(banned))
	s.limitFiles(0)
	require.Equal(t, http.StatusServiceUnavailable, s.banFromPlan("late").status)
	require.Equal(t, http.StatusServiceUnavailable, s.post("/v1/keys", object{"name": "web", "scopes": []string{"query"}}).status)
	s.requireNeverAllowed(banned[len(banned)-1])
	require.Equal(t, http.StatusOK, s.fetch("/healthz").status)

	s.limitFiles(unix.RLIM_INFINITY) // no restart is needed
	require.Eventually(t, func() bool { return s.banFromPlan("late").status == http.StatusOK }, patience, tick)
	s.kill()
	s = start(t, store{"--data-dir", dir}, pack...)
	for _, user := range append(banned, "late") {
		require.False(t, s.allowed("user:"+user, "view", "doc:plan"), user)
	}
	require.True(t, s.allowed("user:ana", "view", "doc:plan"))
}

func TestADamagedDatabaseNeverAllows(t *testing.T) {
	sound, pack := t.TempDir(), bansPack(t)
	s := start(t, store{"--data-dir", sound}, pack...)
	var banned []string
	for i := range 500 {
		banned = append(banned, fmt.Sprintf("banned%03d", i))
	}
	s.ok("/v1/tuples/write", object{"add": []object{planTuple("viewer", "*")}})
	require.Equal(t, http.StatusOK, s.banFromPlan(banned...).status)
	s.stop()

	// zeroPages loses the pages that hold one ban, and leaves the rest of the file sound.
	zeroPages := func(file []byte) []byte {
		for page := range slices.Chunk(file, int(file[16])<<8|int(file[17])) {
			if bytes.Contains(page, []byte("banned250")) {
				clear(page)
			}
		}
		return file
	}
	for name, damage := range map[string]func([]byte) []byte{
		"header":  func(file []byte) []byte { return append([]byte("not a database!!"), file[16:]...) },
		"cut":     func(file []byte) []byte { return file[:len(file)/2] },
		"emptied": func([]byte) []byte { return nil },
		"zeroed":  zeroPages,
	} {
		for _, file := range []string{"ledger.db", "spicedb.db"} {
			t.Run(file+" "+name, func(t *testing.T) {
				t.Parallel()
				dir := t.TempDir()
				require.NoError(t, os.CopyFS(dir, os.DirFS(sound)))
				content, err := os.ReadFile(filepath.Join(dir, file))
				require.NoError(t, err)
				damaged := damage(bytes.Clone(content))
				require.False(t, bytes.Equal(content, damaged))
				require.NoError(t, os.WriteFile(filepath.Join(dir, file), damaged, 0o600))

				s := launch(t, []string{"RELAYD_ADMIN_KEY=" + adminKey}, append([]string{"--data-dir", dir}, pack...)...)
				require.Eventually(t, func() bool { return s.hasExited() || addresses.MatchString(s.output.String()) }, patience, tick)
				if s.hasExited() {
					t.Log(s.output)
					require.Equal(t, 2, s.awaitExit())
					require.Contains(t, s.output.String(), "relayd: ", "an error, and not a crash")
					return
				}
				s.awaitListening()
				s.requireNeverAllowed("banned000", "banned250", "banned499")
				if s.acknowledgesBan("banned250x") {
					s.requireNeverAllowed("banned250x")
				}
				require.False(t, s.hasExited())
			})
		}
	}
}
