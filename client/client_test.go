package client_test

import (
	"context"
	"fmt"
	"iter"
	"net/http"
	"net/http/httptest"
	"os/exec"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/relayd/relayd/client"
	"github.com/relayd/relayd/internal/apitest"
	"github.com/relayd/relayd/internal/node/nodetest"
)

func start(t *testing.T) (apitest.Server, *client.Client) {
	server := apitest.Start(t, nodetest.Pack(t, `
		caveat daytime(hour int) { hour < 18 }
		definition user {}
		definition shelf {}
		definition book {
			relation shelf: shelf
			relation reader: user | user:* | user with daytime
			relation banned: user
			permission read = reader - banned
		}`, `
events:
  lent:
    - add: book:{data.book}#reader@user:{data.user}
  lent_by_day:
    - add: book:{data.book}#reader@user:{data.user}
      caveat: daytime
  returned:
    - remove: book:{data.book}#reader@user:{data.user}
`))
	return server, connect(t, server.GRPCAddr, apitest.Key)
}

func connect(t *testing.T, address, key string) *client.Client {
	c, err := client.New(address, key)
	require.NoError(t, err)
	t.Cleanup(func() { _ = c.Close() })
	return c
}

func loan(eventType string, day int, book int64) client.Event {
	return client.Event{
		Source: "test", ID: fmt.Sprint(eventType, day), Type: eventType,
		Time: time.Date(2026, 1, day, 0, 0, 0, 0, time.UTC), Data: map[string]any{"book": book, "user": "ana"},
	}
}

func TestSendAndCheck(t *testing.T) {
	_, c := start(t)
	allowed := func(book string, options ...client.Option) bool {
		ok, err := c.Check(t.Context(), "user:ana", "read", "book:"+book, options...)
		require.NoError(t, err)
		return ok
	}
	receipt, err := c.Send(t.Context(), loan("lent", 1, 9007199254740993), loan("lent_by_day", 1, 2), loan("returned", 3, 3))
	require.NoError(t, err)
	require.True(t, allowed("9007199254740993", client.AtLeast(receipt.Token)))
	require.False(t, allowed("9007199254740992", client.FullyConsistent()))
	require.False(t, allowed("2"))
	require.True(t, allowed("2", client.CaveatContext(map[string]any{"hour": 9})))

	receipt, err = c.Send(t.Context(), loan("lent", 2, 3), loan("burned", 4, 3))
	var rejected *client.RejectedError
	require.ErrorAs(t, err, &rejected)
	require.ErrorContains(t, err, `event "burned4" was rejected`)
	require.Equal(t, client.Stale, receipt.Results[0].Outcome)
	require.False(t, allowed("3"))

	for _, bad := range []client.Option{client.AtLeast("damaged"), client.CaveatContext(map[string]any{"hour": t}), client.SubjectRelation("none")} {
		ok, err := c.Check(t.Context(), "user:ana", "read", "book:9007199254740993", bad)
		require.Error(t, err)
		require.False(t, ok)
	}
}

func collect(ids iter.Seq2[string, error]) (all []string, err error) {
	for id, err := range ids {
		if err != nil {
			return all, err
		}
		all = append(all, id)
	}
	return all, nil
}

func TestLookups(t *testing.T) {
	server, c := start(t)
	server.Write("book:a#reader@user:ana", "book:b#reader@user:ana", "book:c#reader@user:*", "book:c#banned@user:bo",
		"book:a#reader@user:bo", "book:d#reader@user:bo", "book:b#shelf@shelf:top")
	books := client.ResourceLookup{Subject: "user:ana", Permission: "read", ResourceType: "book", PageSize: 2}
	narrowed := func(among []string, within client.Within) []string {
		l := books
		l.Among, l.Within = among, within
		ids, err := collect(c.Resources(t.Context(), l))
		require.NoError(t, err)
		return ids
	}
	require.Equal(t, []string{"a", "b", "c"}, narrowed(nil, client.Within{}))
	require.Equal(t, []string{"a"}, narrowed([]string{"d", "a"}, client.Within{}))
	require.Empty(t, narrowed([]string{}, client.Within{}))
	require.Equal(t, []string{"b"}, narrowed(nil, client.Within{Relation: "shelf", Object: "shelf:top"}))
	for id, err := range c.Resources(t.Context(), books) {
		require.NoError(t, err)
		require.Equal(t, "a", id)
		break
	}

	// A failure between pages is an error, and not a shorter list.
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	var last error
	for _, last = range c.Resources(ctx, books) {
		cancel()
	}
	require.Equal(t, codes.Canceled, status.Code(last))

	readers, err := collect(c.Subjects(t.Context(), client.SubjectLookup{Resource: "book:a", Permission: "read", SubjectType: "user", PageSize: 1}))
	require.NoError(t, err)
	require.Equal(t, []string{"ana", "bo"}, readers)
	_, err = collect(c.Subjects(t.Context(), client.SubjectLookup{Resource: "book:c", Permission: "read", SubjectType: "user"}))
	require.Equal(t, &client.EveryoneError{Except: []string{"bo"}}, err)
}

func TestGuardFailsClosed(t *testing.T) {
	server, working := start(t)
	server.Write("book:a#reader@user:ana")
	closed := connect(t, server.GRPCAddr, apitest.Key)
	require.NoError(t, closed.Close())
	for name, c := range map[string]struct {
		client                    *client.Client
		subject, permission, book string
		want                      int
	}{
		"allowed":            {working, "user:ana", "read", "a", http.StatusNoContent},
		"denied":             {working, "user:bo", "read", "a", http.StatusForbidden},
		"signed out":         {working, "", "read", "a", http.StatusUnauthorized},
		"no ID":              {working, "user:ana", "read", "*", http.StatusBadRequest},
		"unknown permission": {working, "user:ana", "reed", "a", http.StatusBadRequest},
		"wrong key":          {connect(t, server.GRPCAddr, "wrong"), "user:ana", "read", "a", http.StatusServiceUnavailable},
		"no connection":      {closed, "user:ana", "read", "a", http.StatusServiceUnavailable},
	} {
		guard := client.Guard{Client: c.client, Timeout: time.Minute, Subject: func(*http.Request) string { return c.subject }}
		ran, mux, recorder := false, http.NewServeMux(), httptest.NewRecorder()
		mux.Handle("/{id}", guard.Require(c.permission, client.FromPath("book", "id"))(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
			ran = true
			w.WriteHeader(http.StatusNoContent)
		})))
		mux.ServeHTTP(recorder, httptest.NewRequest(http.MethodGet, "/"+c.book, nil))
		require.Equal(t, c.want, recorder.Code, name)
		require.Equal(t, name == "allowed", ran, name)
	}
}

func TestImportsNoneOfTheServer(t *testing.T) {
	imports, err := exec.Command("go", "list", "-deps", ".").Output()
	require.NoError(t, err)
	require.Contains(t, string(imports), "gateway/relaydv1")
	require.NotRegexp(t, `relayd/internal|authzed|sqlite`, string(imports))
}
