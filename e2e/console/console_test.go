package console

import (
	"context"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/chromedp"
	"github.com/stretchr/testify/require"

	"github.com/relayd/relayd/internal/apitest"
	"github.com/relayd/relayd/internal/config"
	"github.com/relayd/relayd/internal/node/nodetest"
	"github.com/relayd/relayd/internal/sync/event"
	"github.com/relayd/relayd/internal/sync/source"
	"github.com/relayd/relayd/schema"
)

// clinic is a pack small enough for a test to know all of it.
const clinic = "testdata/clinic"

func TestConsole(t *testing.T) {
	browser := startBrowser(t)
	for name, test := range map[string]func(context.Context, *testing.T){
		"sign in": testSignIn, "check": testCheck, "exclusions and caveats": testExclusionsAndCaveats, "lookups": testLookups,
		"packs": testPacks, "send": testSend, "sync": testSync, "markup in IDs": testMarkup,
	} {
		t.Run(name, func(t *testing.T) { test(browser, t) })
	}
}

func testSignIn(browser context.Context, t *testing.T) {
	p := openTab(browser, t, apitest.Demo(t, clinic), "#/subjects")
	p.ask("key", "wrong")
	p.sees("[role=alert]", "key")
	p.look("sign-in")
	p.ask("key", apitest.Key)
	p.sees("h2", "1 subject")
	p.press("button", "Sign out")
	p.sees("h1", "Sign in")
	require.Zero(t, eval[int](p, "sessionStorage.length + localStorage.length + document.cookie.length"))
}

func testCheck(browser context.Context, t *testing.T) {
	p := signedIn(browser, t, apitest.Demo(t, clinic))
	require.NotContains(t, eval[string](p, "location.href"), apitest.Key)

	p.sees(".verdict", "Alloweduser:ana has read on project:rehab")
	leftToRight := `[...document.querySelectorAll(".node")].sort((a, b) => a.offsetLeft - b.offsetLeft).map((e) => e.querySelector(".type").textContent)`
	require.Equal(t, []string{"user", "user_group", "project"}, eval[[]string](p, leftToRight))
	require.Len(t, p.texts(".edge.good .event"), 2)
	p.sees(".edge", "project.role_set")
	p.look("check")

	p.ask("subject", "user:nobody")
	p.sees(".verdict", "Denied")
	require.Empty(t, p.texts(".edge.good"))
	p.sees(".edge.absent", "not member")
	p.look("denied")

	p.ask("permission", "reed")
	p.sees("[role=alert]", `project has no permission "reed"`)
	require.Empty(t, p.texts(".verdict"))
	eval[bool](p, "history.back(), true")
	p.sees(".verdict", "user:nobody does not have read")

	offered := func(field string) []string {
		return eval[[]string](p, fmt.Sprintf(`[...document.querySelector("[name=%s]").list.options].map((o) => o.value)`, field))
	}
	require.Contains(t, offered("resource"), "project:")
	require.NotContains(t, offered("permission"), "reach_projects")
	p.fill("resource", "site:north")
	require.Contains(t, offered("permission"), "reach_projects")
}

func testExclusionsAndCaveats(browser context.Context, t *testing.T) {
	server := apitest.Start(t, nodetest.Pack(t, `
		caveat daytime(hour int) { hour < 18 }
		definition user {}
		definition book {
			relation sequel_of: book
			relation reader: user:* | user with daytime
			relation banned: user
			permission read = reader - banned
			permission skim = read + sequel_of->skim
		}`, `events: {lent: [{add: "book:rare#reader@user:ana", caveat: daytime}]}`))
	server.Send(nodetest.Event("lent", "", "{}"))
	server.Write("book:open#reader@user:*", "book:open#banned@user:bo", "book:two#sequel_of@book:open")
	p := signedIn(browser, t, server)

	p.ask("subject", "user:bo", "permission", "skim", "resource", "book:two")
	p.sees(".verdict", "Denied")
	p.sees(".edge.bad", "banned")
	p.sees(".node .flag", "reader for all")
	p.look("excluded")
	p.ask("subject", "user:cy")
	p.sees(".edge.good", "reader (everyone)")

	p.ask("subject", "user:ana", "permission", "read", "resource", "book:rare")
	p.sees(".verdict", "It depends on hour")
	p.press("summary", "Context")
	p.ask("context", `{"hour": 9}`)
	p.sees(".verdict", "Allowed")

	p.visit("Subjects")
	p.ask("resource", "book:open", "permission", "read", "subject_type", "user")
	p.sees(".notice", "Every user has this permission, except bo.")
	p.visit("Access matrix")
	p.sees(".empty", "has no matrix.yaml")
}

func testLookups(browser context.Context, t *testing.T) {
	server := apitest.Demo(t, clinic)
	grants, want := []string{"user_group:crew#member@user:zed"}, []string{}
	for i := range 30 {
		want = append(want, fmt.Sprintf("study-%02d", i))
		grants = append(grants, "project:"+want[i]+"#user@user_group:crew#member")
	}
	server.Write(grants...)
	p := signedIn(browser, t, server)

	p.visit("Resources")
	p.ask("subject", "user:zed")
	p.sees("h2", "30 resources")
	require.Equal(t, want[:25], p.texts(".rows .id"))
	p.press("button", "Next")
	p.sees(".pager", "26–30 of 30")
	require.Equal(t, want[25:], p.texts(".rows .id"))
	p.look("resources")
	p.press("button", "Previous")
	p.sees(".pager", "1–25 of 30")
	p.press(".rows a", "Why?")
	p.sees(".verdict", "user:zed has read on project:study-00")

	p.visit("Subjects")
	p.sees(".rows .id", "ana")
	require.NotContains(t, p.texts(".rows .id"), "zed")
	p.look("subjects")
}

func testPacks(browser context.Context, t *testing.T) {
	packs, err := schema.LoadAll(nil)
	require.NoError(t, err)
	set, err := schema.Compose(packs)
	require.NoError(t, err)
	p := signedIn(browser, t, apitest.Start(t, set))

	p.visit("Model")
	for _, pack := range packs {
		p.press(".tabs a", pack.Name)
		p.sees(".tabs [aria-current]", pack.Name)
		require.Subset(t, set.Definitions[pack.Name], p.texts(".node strong"))
		require.Contains(t, p.texts(".node strong"), "user")
		p.look("model-" + pack.Name)
	}
	p.press(".tabs a", "sites")
	p.press("button.node", "platform")
	p.sees(".rules h2", "platform")
	p.sees("dd", "mirrors site#platform")
	p.sees("dd", "site->administer")

	p.visit("Access matrix")
	p.await(`document.querySelector(".matrix [aria-label=yes]") && document.querySelector(".matrix [aria-label=no]")`)
	p.look("matrix")
}

func testSend(browser context.Context, t *testing.T) {
	p := signedIn(browser, t, apitest.Demo(t, clinic))
	p.visit("Send an event")
	p.await(`document.querySelector("[name=type]")`)
	eval[bool](p, `document.querySelector("[name=type]").focus(), true`)
	p.do(chromedp.KeyEvent("user_group.members_set"))
	p.await(`JSON.parse(document.querySelector("[name=data]").value).members`)

	const person = "9007199254740993" // a double would round it
	p.Write("user_group:crew#member@user:zed", "project:sleep#user@user_group:crew#member")
	p.fill("data", `{"id": "crew", "members": [`+person+`]}`)
	want := []string{"− removeduser_group:crewmemberuser:zed", "+ addeduser_group:crewmemberuser:" + person}
	p.press("button", "Preview")
	p.sees("h2", "What it would change")
	require.Equal(t, want, p.texts("tbody tr"))
	require.True(t, p.Allowed("user:zed", "read", "project:sleep"))

	p.press("button", "Send")
	p.sees("h2", "What it changed")
	require.Equal(t, want, p.texts("tbody tr"))
	require.False(t, p.Allowed("user:zed", "read", "project:sleep"))
	require.True(t, p.Allowed("user:"+person, "read", "project:sleep"))
	p.look("send")

	p.fill("data", `{"id": "crew"}`)
	p.press("button", "Send")
	p.sees("[role=alert]", "Rejected")
}

func oneSourceUpAndOneDown(t *testing.T) []source.Config {
	notPostgreSQL := httptest.NewUnstartedServer(nil)
	notPostgreSQL.Config.ReadHeaderTimeout = time.Nanosecond // it hangs up at once
	notPostgreSQL.Start()
	t.Cleanup(notPostgreSQL.Close)
	section, err := config.Parse("sources", fmt.Appendf(nil, `
desk: {kind: webhook, key: a-key-for-the-webhook}
app: {kind: outbox, url: "postgres://app@%s/app"}`, notPostgreSQL.Listener.Addr()))
	require.NoError(t, err)
	sources, err := source.Read(section)
	require.NoError(t, err)
	return sources
}

func testSync(browser context.Context, t *testing.T) {
	const zed = "definition user {}\ndefinition book {\nrelation reader: user\n}"
	const returned = `returned: [{remove: "book:{data.book}#reader@user:{data.user}"}]`
	server := apitest.Start(t, nodetest.Pack(t, zed, "events: {"+returned+"}"), oneSourceUpAndOneDown(t)...)
	server.Send(nodetest.Event("lent", "", `{"book":"atlas","user":"ana"}`), nodetest.Event("returned", "", `{"book":"atlas"}`))
	p := signedIn(browser, t, server)
	p.visit("Sync health")
	p.sees(".tile", "ServerReady")
	p.sees(".tile", "Rejected events21 would have removed access")
	p.sees(".tile", "IndexIn use")
	p.sees("tbody tr", "deskwebhookconnected")
	p.sees("tbody tr", "appoutboxdisconnected")
	p.await(`document.querySelector("td .badge.bad + .hint")`)
	p.press("button", "Replay")
	p.sees("[role=status]", "rejected again")
	p.look("sync")

	// Once a pack has a rule for the event, the button applies it.
	mended := nodetest.Pack(t, zed, "events: {"+returned+`, lent: [{add: "book:{data.book}#reader@user:{data.user}"}]}`)
	_, err := p.Intake.UsePacks(t.Context(), mended, p.Options.PackPolicy)
	require.NoError(t, err)
	require.False(t, p.Allowed("user:ana", "reader", "book:atlas"))
	p.press("button", "Replay")
	p.sees("[role=status]", "was replayed: applied")
	require.True(t, p.Allowed("user:ana", "reader", "book:atlas"))

	p.sees(".tile", "Rejected events11")
	p.press("button", "Discard")
	p.press("button", "Discard for good")
	p.sees(".empty", "None is waiting")

	// The page keeps itself fresh.
	p.Send(event.Parse([]byte(`{"specversion":"1.0","source":"desk","id":"latest","type":"lent","data":{"book":"atlas","user":"bo"}}`)))
	p.sees("tbody tr", "appliedlentdesklatest")
}

func testMarkup(browser context.Context, t *testing.T) {
	markup := `<img src=x onerror="document.title='run'"><b>&amp;</b>#?=` + strings.Repeat("w", 80)
	server := apitest.Demo(t, clinic)
	send := func(eventType, data string) {
		server.Send(event.Parse(fmt.Appendf(nil, `{"specversion":"1.0","source":"test","id":%q,"type":%q,"data":%s}`, markup, eventType, data)))
	}
	send("user_group.members_set", fmt.Sprintf(`{"id":%q,"members":[%[1]q]}`, markup))
	send("project.role_set", fmt.Sprintf(`{"project":%q,"group":%[1]q,"role":"user"}`, markup))
	send(markup, "{}")
	p := signedIn(browser, t, server)
	asText := func(selector, view string) {
		t.Helper()
		p.sees(selector, markup)
		require.Empty(t, p.texts("main img, main b"))
		p.look("markup-" + view)
	}

	p.visit("Resources")
	p.ask("subject", "user:"+markup)
	asText(".rows .id", "resources")
	p.press(".rows a", "Why?")
	p.sees(".verdict", "Allowed")
	require.Equal(t, []string{markup, markup, markup}, p.texts(".node .id"))
	asText(".edge", "check")
	p.visit("Subjects")
	p.ask("resource", "project:"+markup)
	asText(".rows .id", "subjects")
	p.visit("Sync health")
	p.sees(".rows strong", markup)
	asText("td", "sync")
	p.visit("Send an event")
	p.await(`document.querySelector("[name=type]")`)
	eval[bool](p, `document.querySelector("[name=type]").value = "user.deleted", true`)
	p.fill("data", fmt.Sprintf(`{"id":%q}`, markup))
	p.press("button", "Preview")
	asText("td", "send")

	// Were a script to try, the policy would stop it, and the test would hear of it.
	require.Equal(t, "TypeError", eval[string](p, `try { document.body.innerHTML = "<b>" } catch (e) { e.name }`))
	p.await("problems.length === 1 && problems.pop()")
}

func TestFilesNeedNoKeyAndCarryThePolicy(t *testing.T) {
	server := apitest.Start(t, nodetest.Pack(t, "definition user {}", ""))
	for path, want := range map[string]int{"/": 200, "/console/views/check.js": 200, "/console/": 404, "/console/none.js": 404} {
		response, err := http.Get(server.URL + path)
		require.NoError(t, err)
		require.NoError(t, response.Body.Close())
		require.Equal(t, want, response.StatusCode, path)
		if policy := response.Header.Get("Content-Security-Policy"); want == http.StatusOK {
			require.Contains(t, policy, "default-src 'none'; script-src 'self'")
			require.NotRegexp(t, `unsafe|\*|http|data:`, policy)
		}
	}
}
