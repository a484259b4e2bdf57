package authzen_test

import (
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/relayd/relayd/internal/apitest"
	"github.com/relayd/relayd/internal/authzen"
	"github.com/relayd/relayd/internal/fault"
	"github.com/relayd/relayd/internal/node/nodetest"
)

func TestSearchesArePaged(t *testing.T) {
	p := startExample(t, "gateway")
	var people, routes []string
	for i := range 7 {
		people, routes = append(people, fmt.Sprintf("p%d", i)), append(routes, fmt.Sprintf("/r/%d", i))
		p.Write("role:crew#member@identity:"+people[i], "route:"+routes[i]+"#writer@role:crew#member")
	}
	members := []string{`"subject":{"type":"identity","id":"p0"}`, `"action":{"name":"PUT"}`, `"resource":{"type":"route","id":"/r/0"}`}
	with := func(more ...string) []string { return slices.Concat(members, more) }
	for kind, want := range map[string][]string{"subject": people, "resource": routes, "action": {"DELETE", "GET", "POST", "PUT", "read", "write"}} {
		require.Equal(t, want, p.found(kind, members...))
		var token, first string
		for page := range slices.Chunk(want, 3) {
			request := `"page":{"limit":3}`
			if token != "" {
				request = fmt.Sprintf(`"page":{"token":%q}`, token) // the limit carries over
			}
			var names []string
			names, token = p.search(kind, with(request)...)
			require.Equal(t, page, names)
			if first == "" {
				first = token
			}
		}
		require.Empty(t, token)

		second, _ := p.search(kind, with(fmt.Sprintf(`"page":{"token":%q,"limit":3}`, first))...)
		require.Equal(t, want[3:6], second)
		for _, changed := range []string{
			fmt.Sprintf(`"page":{"token":%q,"limit":2}`, first),
			fmt.Sprintf(`"page":{"token":%q},"context":{"a":1}`, first),
			fmt.Sprintf(`"page":{"token":%q}`, strings.ToUpper(first)),
		} {
			r := p.post("search/"+kind, object(with(changed)...))
			require.Equal(t, http.StatusBadRequest, r.status, changed)
			require.Contains(t, r.body, "page.token")
		}
	}
}

func TestBatchesHaveALimit(t *testing.T) {
	p := startExample(t, "certification")
	tooMany := `"evaluations":[{}` + strings.Repeat(",{}", authzen.MaxEvaluations) + "]"
	require.Equal(t, http.StatusRequestEntityTooLarge, p.post("evaluations", object(alice, read, record1, tooMany)).status)
}

func TestContextAndEveryone(t *testing.T) {
	p := pdp{apitest.Start(t, nodetest.Pack(t, `
		caveat daytime(hour int) { hour < 18 }
		definition user {}
		definition record {
			relation reader: user:* | user with daytime
			relation banned: user
			permission read = reader - banned
		}`, `events: {shared: [{add: "record:record-1#reader@user:alice", caveat: daytime}]}`)), t}
	p.Send(nodetest.Event("shared", "", "{}"))
	const day, night = `"context":{"hour":9}`, `"context":{"hour":22}`

	require.Equal(t, yes, p.ok("evaluation", alice, read, record1, day))
	require.Equal(t, no, p.ok("evaluation", alice, read, record1, night))
	undecided := `{"decision":false,"context":{"missing_context":["hour"]}}`
	require.Equal(t, undecided, p.ok("evaluation", alice, read, record1))
	require.Equal(t, `{"evaluations":[`+yes+","+no+","+undecided+"]}",
		p.ok("evaluations", alice, read, record1, day, `"evaluations":[{},{`+night+`},{"context":{}}]`))
	require.Equal(t, http.StatusBadRequest, p.post("evaluation", object(alice, read, record1, `"context":{"hour":"noon"}`)).status)
	require.Equal(t, []string{"record-1"}, p.found("resource", alice, read, anyRecord, day))
	require.Empty(t, p.found("resource", alice, read, anyRecord))
	require.Empty(t, p.found("action", alice, record1))

	p.Write("record:open#reader@user:*", "record:open#banned@user:bob")
	require.Equal(t, `{"page":{"next_token":"","count":0,"total":0},"context":{"everyone":true,"except":["bob"]},"results":[]}`,
		p.ok("search/subject", anyUser, read, `"resource":{"type":"record","id":"open"}`))
}

func FuzzDecode(f *testing.F) {
	f.Add(object(alice, read, archived, `"evaluations":[{},null]`, `"page":{"limit":1e99}`))
	f.Add(`{"context":{"a":"\ud800"}}`)
	f.Fuzz(func(t *testing.T, body string) {
		_, batchErr := authzen.Decode[authzen.Batch]([]byte(body))
		_, searchErr := authzen.Decode[authzen.Search]([]byte(body))
		for _, err := range []error{batchErr, searchErr} {
			require.True(t, err == nil || fault.KindOf(err) == fault.Invalid, "%v", err)
		}
	})
}
