package auth

import (
	"context"
	"errors"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/relayd/relayd/internal/database"
	"github.com/relayd/relayd/internal/fault"
	"github.com/relayd/relayd/internal/pgtest"
)

var quiet = slog.New(slog.DiscardHandler)

// A clock stands still until a test moves it.
type clock struct{ time.Time }

func (c *clock) now() time.Time       { return c.Time }
func (c *clock) pass(d time.Duration) { c.Time = c.Add(d) }

// A flakyDB fails its reads while it is down.
type flakyDB struct {
	database.DB
	down atomic.Bool
}

func (db *flakyDB) Read(ctx context.Context, fn func(database.Tx) error) error {
	if db.down.Load() {
		return errors.New("the database is down")
	}
	return db.DB.Read(ctx, fn)
}

// withReplicas runs a test with two keyrings on one database, of each kind.
func withReplicas(t *testing.T, test func(t *testing.T, a, b *Keyring, db *flakyDB, c *clock)) {
	run := func(t *testing.T, plain database.DB, err error) {
		require.NoError(t, err)
		t.Cleanup(func() { require.NoError(t, plain.Close()) })
		table, err := os.ReadFile("../sync/ledger/format/1/keys.sql")
		require.NoError(t, err)
		require.NoError(t, plain.Write(t.Context(), func(tx database.Tx) error { return tx.Script(string(table)) }))
		db, c := &flakyDB{DB: plain}, &clock{time.Now()}
		a, errA := OpenKeyring(t.Context(), db, quiet, c.now)
		b, errB := OpenKeyring(t.Context(), db, quiet, c.now)
		require.NoError(t, errors.Join(errA, errB))
		test(t, a, b, db, c)
	}
	t.Run("sqlite", func(t *testing.T) {
		db, err := database.OpenSQLite(filepath.Join(t.TempDir(), "keys.db"), database.SurviveCrash)
		run(t, db, err)
	})
	pgtest.Each(t, func(t *testing.T, url string) {
		db, err := database.OpenPostgres(t.Context(), url, database.PostgresOptions{})
		run(t, db, err)
	})
}

func create(t *testing.T, k *Keyring, name string, expires time.Time) (Key, string) {
	t.Helper()
	key, secret, err := k.Create(WithCaller(t.Context(), Caller{Name: "root"}), name, []string{"write", "query", "write"}, expires)
	require.NoError(t, err)
	return key, secret
}

func accepted(t *testing.T, a Authenticator, credential string) Caller {
	t.Helper()
	caller, err := a.Authenticate(t.Context(), credential)
	require.NoError(t, err)
	return caller
}

func refused(t *testing.T, a Authenticator, credential string, kind fault.Kind) {
	t.Helper()
	caller, err := a.Authenticate(t.Context(), credential)
	require.Error(t, err)
	require.Equal(t, kind, fault.KindOf(err), "%v", err)
	require.Zero(t, caller)
	require.True(t, credential == "" || !strings.Contains(err.Error(), credential))
}

func TestAKeyWorksEverywhereAtOnceAndEndsEverywhere(t *testing.T) {
	withReplicas(t, func(t *testing.T, a, b *Keyring, _ *flakyDB, c *clock) {
		key, secret := create(t, a, "billing", time.Time{})
		_, other := create(t, a, "other", time.Time{})
		require.Equal(t, Caller{Name: "billing/" + key.ID, Scopes: []Scope{Query, Write}}, accepted(t, b, secret))
		accepted(t, a, secret)
		for _, wrong := range []string{"", key.ID, secret[:keyLength-1], secret[:keyLength-1] + "0", secret[:20] + other[20:], keyPrefix + strings.Repeat("0", keyLength-len(keyPrefix))} {
			refused(t, b, wrong, fault.Unauthenticated)
		}

		revoked, err := a.Revoke(t.Context(), "billing")
		require.NoError(t, err)
		refused(t, a, secret, fault.Unauthenticated)
		c.pass(MaxKeyStaleness + 1) // b does not poll, so this is the bound that holds whatever happens
		refused(t, b, secret, fault.Unauthenticated)
		accepted(t, b, other)

		again, err := b.Revoke(t.Context(), secret)
		require.NoError(t, err)
		require.Equal(t, revoked, again)
		live, err := b.List(t.Context(), false)
		require.NoError(t, err)
		require.Len(t, live, 1)
		require.Equal(t, []string{"other", "root"}, []string{live[0].Name, live[0].CreatedBy})
		all, err := b.List(t.Context(), true)
		require.NoError(t, err)
		require.Contains(t, all, revoked)
	})
}

func TestStoredKeysFailClosedAndExpire(t *testing.T) {
	withReplicas(t, func(t *testing.T, a, _ *Keyring, db *flakyDB, c *clock) {
		_, secret := create(t, a, "billing", c.Add(time.Minute))
		chain := FirstOf(AdminKey("first"), a)
		accepted(t, chain, secret)
		db.down.Store(true)
		accepted(t, chain, secret)
		c.pass(MaxKeyStaleness + 1)
		refused(t, chain, secret, fault.Unavailable)
		require.Error(t, a.Ready())
		accepted(t, chain, "first")

		db.down.Store(false)
		c.pass(time.Minute - MaxKeyStaleness - time.Second)
		accepted(t, chain, secret)
		require.NoError(t, a.Ready())
		c.pass(time.Second)
		refused(t, chain, secret, fault.Unauthenticated)
	})
}

func TestUnsoundRequestsAboutKeysAreRefused(t *testing.T) {
	withReplicas(t, func(t *testing.T, a, _ *Keyring, _ *flakyDB, c *clock) {
		for _, name := range []string{"", " ", "a\x00", "a\nb", "\xff", strings.Repeat("a", MaxKeyName+1)} {
			_, _, err := a.Create(t.Context(), name, []string{"query"}, time.Time{})
			require.ErrorContains(t, err, "name: ")
		}
		for _, scopes := range [][]string{nil, {""}, {"Admin"}, {"query", "any"}} {
			_, _, err := a.Create(t.Context(), "x", scopes, time.Time{})
			require.ErrorContains(t, err, "scopes: ")
		}
		_, _, err := a.Create(t.Context(), "x", []string{"query"}, time.Unix(0, 0))
		require.ErrorContains(t, err, "expires_at: ")

		create(t, a, "twin", c.Add(time.Hour))
		_, secret := create(t, a, "twin", time.Time{})
		for id, kind := range map[string]fault.Kind{"twin": fault.Refused, "nobody": fault.NotFound, "": fault.Invalid} {
			_, err := a.Revoke(t.Context(), id)
			require.Equal(t, kind, fault.KindOf(err), "%q: %v", id, err)
		}
		accepted(t, a, secret)
	})
}
