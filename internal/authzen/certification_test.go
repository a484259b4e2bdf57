package authzen_test

import (
	"net/http"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

// The members of requests in the certification scenario.
const (
	alice      = `"subject":{"type":"user","id":"alice"}`
	bob        = `"subject":{"type":"user","id":"bob"}`
	bobAsAdmin = `"subject":{"type":"user","id":"bob","properties":{"role":"admin"}}`
	anyUser    = `"subject":{"type":"user"}`
	read       = `"action":{"name":"read"}`
	write      = `"action":{"name":"write"}`
	record1    = `"resource":{"type":"record","id":"record-1"}`
	archived   = `"resource":{"type":"record","id":"record-2","properties":{"status":"archived"}}`
	anyRecord  = `"resource":{"type":"record"}`

	yes = `{"decision":true}`
	no  = `{"decision":false}`
)

func TestCertificationScenario(t *testing.T) {
	server := startExample(t, "certification").Server
	for name, test := range map[string]func(*testing.T, pdp){
		"decisions": testDecisions, "batches": testBatches, "searches": testSearches,
		"bad requests": testBadRequests, "request ID": testRequestID, "discovery": testDiscovery,
	} {
		t.Run(name, func(t *testing.T) { test(t, pdp{server, t}) })
	}
}

func testDecisions(t *testing.T, p pdp) {
	for _, c := range [][]string{
		{yes, alice, read, record1},
		{yes, alice, write, record1},
		{yes, bob, read, record1},
		{no, bob, write, record1},
		{no, bobAsAdmin, write, record1},
		{no, alice, write, archived},
		{yes, bobAsAdmin, write, archived},
		{yes, `"subject":{"type":"user","id":"zoe","properties":{"role":"admin"}}`, write, archived},
		{no, `"subject":{"type":"user","id":"zoe","properties":{"role":"guest"}}`, write, archived},
		{yes, alice, `"action":{"name":"delete","properties":{"soft":true}}`, record1},
		{no, alice, `"action":{"name":"delete","properties":{"soft":false}}`, record1},
		{no, alice, `"action":{"name":"delete"}`, record1},
		{yes, `"subject":{"type":"user","id":"alice","x":1,"properties":{"team":["a"]}}`, read, record1},
	} {
		for _, extra := range []string{
			`"context":null`, `"unknown":{"a":1}`, `"context":{"time":"2026-01-05T09:00:00Z","ip":"10.0.0.7"}`,
			`"context":{"long":"` + strings.Repeat("x", 10_000) + `"}`,
			`"context":{"subject_properties":{"role":"admin"},"resource_properties":{"status":"archived"},"action_properties":{"soft":true}}`,
		} {
			require.Equal(t, c[0], p.ok("evaluation", append([]string{extra}, c[1:]...)...), "%s", c[1:])
		}
	}
	require.JSONEq(t, `{"decision":false,"context":{"error":{"status":404,"message":"record has no action \"reader\"; it has delete, read, write"}}}`,
		p.ok("evaluation", alice, `"action":{"name":"reader"}`, record1))
	require.Contains(t, p.ok("evaluation", `"subject":{"type":"robot","id":"alice"}`, read, record1), `{"decision":false,`)
}

func testBatches(t *testing.T, p pdp) {
	list := func(items ...string) string { return `"evaluations":[` + strings.Join(items, ",") + "]" }
	items := list(object(read), object(write), object(read))
	semantic := func(name string) string { return `"options":{"other":1,"evaluations_semantic":"` + name + `"}` }
	for _, c := range [][]string{
		{object(list(yes, no, yes)), bob, record1, items},
		{object(list(yes, no, yes)), bob, record1, items, semantic("execute_all")},
		{object(list(yes, no)), bob, record1, items, semantic("deny_on_first_deny")},
		{object(list(yes)), bob, record1, items, semantic("permit_on_first_permit")},
		{object(list(no, yes)), bob, record1, list(object(write), object(read), object(write)), semantic("permit_on_first_permit")},
		{object(list(yes, yes, yes)), alice, record1, items, semantic("deny_on_first_deny")},
		// An item replaces a default whole, properties and all.
		{object(list(no, yes)), alice, write, archived, list("{}", object(record1))},
		{yes, alice, read, record1},
		{no, bob, write, record1, list()},
	} {
		require.Equal(t, c[0], p.ok("evaluations", c[1:]...), "%s", c[1:])
	}
	failed := `{"decision":false,"context":{"error":{"status":400,"message":"resource: is required"}}}`
	require.Equal(t, object(list(failed, yes)), p.ok("evaluations", alice, read, list("{}", object(record1))))
	require.Equal(t, object(list(failed)), p.ok("evaluations", alice, read, list("{}", object(record1)), semantic("deny_on_first_deny")))
	for _, bad := range []string{items + "," + semantic("first"), list("null"), list("1"), `"evaluations":{}`} {
		require.Equal(t, http.StatusBadRequest, p.post("evaluations", object(alice, read, record1, bad)).status, bad)
	}
}

func testSearches(t *testing.T, p pdp) {
	require.Equal(t, `{"page":{"next_token":"","count":2,"total":2},"results":[{"type":"user","id":"alice"},{"type":"user","id":"bob"}]}`,
		p.ok("search/subject", anyUser, read, record1))
	require.Equal(t, []string{"alice", "bob"}, p.found("subject", alice, read, record1), "the ID of what is sought is passed over")
	require.Equal(t, []string{"bob"}, p.found("subject", anyUser, write, archived))
	require.Equal(t, []string{"record-1", "record-2"}, p.found("resource", alice, read, record1))
	require.Equal(t, []string{"record-2"}, p.found("resource", bobAsAdmin, write, anyRecord))
	require.Equal(t, []string{"read", "write"}, p.found("action", alice, record1))
	require.Equal(t, []string{"read"}, p.found("action", bob, record1))
	require.Equal(t, []string{"read", "write"}, p.found("action", bobAsAdmin, archived))

	for _, unknown := range []string{`{"type":"user","id":"nobody"}`, `{"type":"record","id":"none"}`, `{"type":"space ship","id":"1"}`} {
		require.Empty(t, p.found("resource", `"subject":`+unknown, read, anyRecord))
		require.Empty(t, p.found("subject", anyUser, read, `"resource":`+unknown))
		require.Empty(t, p.found("action", `"subject":`+unknown, record1))
		require.Empty(t, p.found("action", alice, `"resource":`+unknown))
	}
	require.Empty(t, p.found("subject", `"subject":{"type":"robot"}`, read, record1))
	require.Empty(t, p.found("resource", alice, read, `"resource":{"type":"robot"}`))
	require.Empty(t, p.found("resource", alice, `"action":{"name":"fly"}`, anyRecord))
}

func testBadRequests(t *testing.T, p pdp) {
	for _, c := range [][3]string{
		{"evaluation", object(read, record1), "subject: is required"},
		{"evaluation", object(alice, record1), "action: is required"},
		{"evaluation", object(alice, read), "resource: is required"},
		{"evaluation", object(anyUser, read, record1), "subject.id: is required"},
		{"evaluation", object(alice, read, anyRecord), "resource.id: is required"},
		{"evaluation", object(`"subject":{"id":"alice"}`, read, record1), "subject.type: is required"},
		{"evaluation", object(alice, read, `"resource":{"id":"record-1"}`), "resource.type: is required"},
		{"evaluation", object(alice, `"action":{}`, record1), "action.name: is required"},
		{"evaluation", object(`"subject":"alice"`, read, record1), "subject: the value has the wrong type"},
		{"evaluation", object(alice, `"action":{"name":7}`, record1), "action.name: the value has the wrong type"},
		{"evaluation", object(alice, read, record1, `"context":[]`), "context: the value has the wrong type"},
		{"evaluation", object(`"subject":{"type":"user","id":"*"}`, read, record1), `subject.id: "*" is not an ID`},
		{"evaluation", object(bob, alice, write, record1), "duplicate"},
		{"evaluation", `{"subject":`, "not valid JSON"},
		{"evaluation", "", "must be a JSON object"},
		{"evaluations", "[]", "must be a JSON object"},
		{"evaluations", object(alice, read), "resource: is required"},
		{"search/subject", object(anyUser, read, anyRecord), "resource.id: is required"},
		{"search/subject", object(anyUser, record1), "action: is required"},
		{"search/resource", object(anyUser, read, anyRecord), "subject.id: is required"},
		{"search/resource", object(alice, read, anyRecord, `"page":{"limit":-1}`), "page.limit"},
		{"search/action", object(anyUser, record1), "subject.id: is required"},
		{"search/action", object(alice), "resource: is required"},
	} {
		r := p.post(c[0], c[1])
		require.Equal(t, http.StatusBadRequest, r.status, c)
		require.Contains(t, r.body, c[2])
		require.NotContains(t, r.body, `"message"`, "an error is a bare message")
	}
	good := object(alice, read, record1)
	require.Equal(t, http.StatusBadRequest, p.post("evaluation", good, "Content-Type", "text/plain").status)
	require.Equal(t, yes, p.post("evaluation", good, "Content-Type", "Application/JSON; charset=utf-8").body)
	for _, endpoint := range []string{"evaluation", "evaluations", "search/subject", "search/resource", "search/action"} {
		r := p.post(endpoint, good, "Authorization", "Bearer wrong")
		require.Equal(t, http.StatusUnauthorized, r.status)
		require.NotEmpty(t, r.header.Get("WWW-Authenticate"))
	}
}

func testRequestID(t *testing.T, p pdp) {
	const id = "any string: 7/ü"
	good := object(alice, read, record1)
	for _, r := range []reply{
		p.post("evaluation", good, "X-Request-ID", id),
		p.post("search/action", good, "X-Request-ID", id),
		p.post("evaluation", "{", "X-Request-ID", id),
		p.post("evaluation", good, "X-Request-ID", id, "Authorization", ""),
	} {
		require.Equal(t, []string{id}, r.header.Values("X-Request-ID"), r.status)
	}
}

func testDiscovery(t *testing.T, p pdp) {
	const path, metadata = "/.well-known/authzen-configuration", `{
		"policy_decision_point": "BASE",
		"access_evaluation_endpoint": "BASE/access/v1/evaluation",
		"access_evaluations_endpoint": "BASE/access/v1/evaluations",
		"search_subject_endpoint": "BASE/access/v1/search/subject",
		"search_resource_endpoint": "BASE/access/v1/search/resource",
		"search_action_endpoint": "BASE/access/v1/search/action"}`
	direct := p.do(http.MethodGet, path, "", "Authorization", "")
	require.Equal(t, "application/json", direct.header.Get("Content-Type"))
	require.JSONEq(t, strings.ReplaceAll(metadata, "BASE", p.URL), direct.body)
	proxied := p.do(http.MethodGet, path, "", "X-Forwarded-Proto", "https")
	require.JSONEq(t, strings.ReplaceAll(metadata, "BASE", strings.Replace(p.URL, "http:", "https:", 1)), proxied.body)
}
