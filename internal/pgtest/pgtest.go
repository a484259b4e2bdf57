// Package pgtest gives tests real PostgreSQL databases.
//
// It runs the installed server on a free loopback port. Where none is installed a test skips, unless
// CI=true, when it fails. No TestMain is needed: servers and their files go when the test binary ends,
// however it ends.
package pgtest

import (
	"context"
	"crypto/rand"
	"errors"
	"net/url"
	"os"
	"strings"
	"sync"
	"testing"

	"github.com/jackc/pgx/v5"
	"github.com/stretchr/testify/require"
)

// CockroachVariable holds the URL of a CockroachDB user who may create databases.
const CockroachVariable = "RELAYD_TEST_COCKROACH_URL"

var shared = sync.OnceValues(func() (*Server, error) { return newServer(nil) })

// URL returns the URL of a new, empty database, which is dropped when the test ends. All the tests of a
// binary share its server.
func URL(tb testing.TB) string {
	tb.Helper()
	requireInstalled(tb)
	server, err := shared()
	require.NoError(tb, err)
	return newDatabase(tb, server.adminURL(), "WITH (FORCE)")
}

// CockroachURL is [URL] on the CockroachDB that [CockroachVariable] names. It skips the test without one.
func CockroachURL(tb testing.TB) string {
	tb.Helper()
	admin := os.Getenv(CockroachVariable)
	if admin == "" {
		tb.Skipf("set %s to run this against CockroachDB", CockroachVariable)
	}
	return newDatabase(tb, admin, "CASCADE")
}

// Each runs a test on a new PostgreSQL database and, if [CockroachVariable] is set, a CockroachDB one.
func Each(t *testing.T, test func(t *testing.T, url string)) {
	t.Helper()
	t.Run("postgres", func(t *testing.T) { test(t, URL(t)) })
	if os.Getenv(CockroachVariable) != "" {
		t.Run("cockroach", func(t *testing.T) { test(t, CockroachURL(t)) })
	}
}

// Exec runs SQL in a database, on a connection of its own.
func Exec(tb testing.TB, url, sql string) {
	tb.Helper()
	require.NoError(tb, execute(url, sql))
}

func execute(url, sql string) error {
	ctx := context.Background() // a test's own has ended when its cleanups run
	conn, err := pgx.Connect(ctx, url)
	if err != nil {
		return err
	}
	_, err = conn.Exec(ctx, sql)
	return errors.Join(err, conn.Close(ctx))
}

// newDatabase creates a database. Unless dropOptions is empty, it is dropped when the test ends.
func newDatabase(tb testing.TB, admin, dropOptions string) string {
	tb.Helper()
	name := "test_" + strings.ToLower(rand.Text()[:12])
	Exec(tb, admin, "CREATE DATABASE "+name)
	if dropOptions != "" {
		tb.Cleanup(func() { Exec(tb, admin, "DROP DATABASE "+name+" "+dropOptions) })
	}
	u, err := url.Parse(admin)
	require.NoError(tb, err)
	u.Path = "/" + name
	return u.String()
}

func requireInstalled(tb testing.TB) {
	tb.Helper()
	if binaries() != "" {
		return
	}
	const message = "PostgreSQL 15 or later is not installed (on Debian: apt-get install postgresql)"
	if os.Getenv("CI") == "true" {
		tb.Fatal(message)
	}
	tb.Skip(message)
}
