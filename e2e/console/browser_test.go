// Package console tests the web console in headless Chromium.
//
// With CONSOLE_SCREENSHOTS set to a folder, the tests save a picture of every view there.
package console

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"testing"
	"time"

	"github.com/chromedp/chromedp"
	"github.com/stretchr/testify/require"

	"github.com/relayd/relayd/internal/apitest"
)

// patience bounds every wait. It is long because tests share few cores, and none waits it out.
const patience = 90 * time.Second

// startBrowser skips the test if there is no Chromium, except in CI.
func startBrowser(t *testing.T) context.Context {
	var path string
	for _, name := range []string{"chromium", "chromium-browser", "google-chrome"} {
		if path, _ = exec.LookPath(name); path != "" {
			break
		}
	}
	if path == "" {
		require.NotEqual(t, "true", os.Getenv("CI"), "CI must have Chromium on its PATH")
		t.Skip("Chromium is not on the PATH")
	}
	options := append(chromedp.DefaultExecAllocatorOptions[:], chromedp.ExecPath(path), chromedp.DisableGPU, chromedp.WSURLReadTimeout(patience),
		chromedp.Flag("disable-quic", true), chromedp.Flag("disable-component-update", true), chromedp.Flag("no-sandbox", os.Geteuid() == 0))
	allocator, stopAllocator := chromedp.NewExecAllocator(context.Background(), options...)
	t.Cleanup(stopAllocator)
	browser, stopBrowser := chromedp.NewContext(allocator)
	t.Cleanup(stopBrowser)
	require.NoError(t, chromedp.Do(browser))
	return browser
}

// A tab has the console of one server open.
type tab struct {
	apitest.Server
	t   *testing.T
	ctx context.Context
}

// openTab fails the test on any exception or breach of the content security policy.
func openTab(browser context.Context, t *testing.T, server apitest.Server, fragment string) tab {
	ctx, closeTab := chromedp.NewContext(browser)
	t.Cleanup(closeTab)
	p := tab{server, t, ctx}
	p.do(chromedp.EmulateViewport(1280, 800), chromedp.Navigate(server.URL+"/"+fragment))
	p.watch()
	t.Cleanup(func() { require.Empty(t, eval[[]string](p, "problems")) })
	return p
}

// watch collects problems in the page. Reports of breaches are buffered, so those of the first load count.
func (p tab) watch() {
	eval[bool](p, `window.problems = [];
		addEventListener("error", (e) => problems.push(e.message));
		addEventListener("unhandledrejection", (e) => problems.push(String(e.reason)));
		new ReportingObserver((reports) => problems.push(...reports.map((r) => JSON.stringify(r.body))), {types: ["csp-violation"], buffered: true}).observe();
		true`)
}

func signedIn(browser context.Context, t *testing.T, server apitest.Server) tab {
	p := openTab(browser, t, server, "#key="+apitest.Key)
	p.sees("h1", "Check")
	return p
}

func (p tab) do(steps ...chromedp.Action[chromedp.Void]) {
	p.t.Helper()
	require.NoError(p.t, chromedp.Do(p.ctx, steps...))
}

func eval[T any](p tab, script string) T {
	p.t.Helper()
	value, err := chromedp.Run(p.ctx, chromedp.Evaluate[T](script))
	require.NoError(p.t, err, script)
	return value
}

// await waits until nothing is loading or being laid out, and a condition holds.
func (p tab) await(condition string) {
	p.t.Helper()
	script := `!document.querySelector("[aria-busy], .graph:not(.drawn)") && Boolean(` + condition + ")"
	for deadline := time.Now().Add(patience); !eval[bool](p, script); <-time.After(20 * time.Millisecond) {
		if time.Now().After(deadline) {
			p.t.Fatalf("never true: %s\nthe page:\n%s", condition, eval[string](p, "document.body.innerText"))
		}
	}
}

func matching(selector, text string) string {
	return fmt.Sprintf("[...document.querySelectorAll(%q)].find((e) => e.textContent.includes(%s))", selector, strconv.QuoteToASCII(text))
}

// sees waits for an element that holds a text.
func (p tab) sees(selector, text string) {
	p.t.Helper()
	p.await(matching(selector, text))
}

func (p tab) texts(selector string) []string {
	p.t.Helper()
	return eval[[]string](p, fmt.Sprintf("[...document.querySelectorAll(%q)].map((e) => e.textContent)", selector))
}

// press reaches the element that holds a text with the Tab key, and presses Enter on it.
func (p tab) press(selector, text string) {
	p.t.Helper()
	p.sees(selector, text)
	for tabs := 0; !eval[bool](p, "document.activeElement === "+matching(selector, text)); tabs++ {
		require.Less(p.t, tabs, 200, "the keyboard does not reach %s %q", selector, text)
		p.do(chromedp.KeyEvent("\t"))
	}
	p.do(chromedp.KeyEvent("\r"))
}

// visit goes to a view by the menu.
func (p tab) visit(title string) {
	p.t.Helper()
	p.press("header a", title)
	p.sees("h1", title)
}

// fill types into fields, which come as names and values.
func (p tab) fill(fields ...string) {
	p.t.Helper()
	for i := 0; i < len(fields); i += 2 {
		field := fmt.Sprintf(`document.querySelector("[name=%s]")`, fields[i])
		p.await(field)
		eval[bool](p, field+".focus(), "+field+".select(), true")
		p.do(chromedp.KeyEvent(fields[i+1]))
	}
}

// ask fills in a form and presses Enter.
func (p tab) ask(fields ...string) {
	p.t.Helper()
	p.fill(fields...)
	p.do(chromedp.KeyEvent("\r"))
}

// look requires that the view fits a wide and a narrow window, with no box of a graph over another.
func (p tab) look(name string) {
	p.t.Helper()
	for _, width := range []int64{380, 1280} {
		p.do(chromedp.EmulateViewport(width, 800))
		_, err := chromedp.Run(p.ctx, chromedp.Evaluate[bool](
			`(async () => { scrollTo(0, 0); for (let i = 0; i < 3; i++) await new Promise(requestAnimationFrame); return true; })()`, chromedp.EvalAwaitPromise))
		require.NoError(p.t, err)
		p.await("document.documentElement.scrollWidth <= innerWidth")
		p.await(`[...document.querySelectorAll(".node, .edge")].map((e) => e.getBoundingClientRect()).every((a, _, all) =>
			all.every((b) => a === b || a.right <= b.left || b.right <= a.left || a.bottom <= b.top || b.bottom <= a.top))`)
		if folder := os.Getenv("CONSOLE_SCREENSHOTS"); folder != "" {
			picture, err := chromedp.Run(p.ctx, chromedp.FullScreenshot(100))
			require.NoError(p.t, err)
			require.NoError(p.t, os.WriteFile(filepath.Join(folder, fmt.Sprintf("%s-%d.png", name, width)), picture, 0o644))
		}
	}
}
