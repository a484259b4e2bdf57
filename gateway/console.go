package gateway

import (
	"bytes"
	"crypto/sha256"
	"embed"
	"fmt"
	"net/http"
	"path"
	"time"

	"github.com/relayd/relayd/internal/fault"
)

// The console is plain files, served as they are written. It holds no data, and calls the API with the
// user's key like any other client.
//
//go:embed console
var consoleFiles embed.FS

// consolePolicy lets the page load only its own files and call only its own server. With trusted types and
// no policy to make them, no script can turn text into markup.
const consolePolicy = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; " +
	"base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'; trusted-types 'none'"

// consoleTypes does not rely on the system's table, which on some machines calls scripts plain text.
var consoleTypes = map[string]string{
	".html": "text/html; charset=utf-8",
	".css":  "text/css; charset=utf-8",
	".js":   "text/javascript; charset=utf-8",
	".svg":  "image/svg+xml",
}

func (*Server) consoleRoutes() []route {
	return []route{
		{pattern: "GET /{$}", open: true, serve: func(w http.ResponseWriter, r *http.Request) error {
			return serveConsoleFile(w, r, "index.html")
		}},
		{pattern: "GET /console/{file...}", open: true, serve: func(w http.ResponseWriter, r *http.Request) error {
			return serveConsoleFile(w, r, r.PathValue("file"))
		}},
	}
}

func serveConsoleFile(w http.ResponseWriter, r *http.Request, name string) error {
	content, err := consoleFiles.ReadFile("console/" + name)
	if err != nil {
		return fault.New(fault.NotFound, "the console has no file %q; it is at /", name)
	}
	header := w.Header()
	header.Set("Content-Type", consoleTypes[path.Ext(name)])
	header.Set("Content-Security-Policy", consolePolicy)
	header.Set("X-Content-Type-Options", "nosniff")
	header.Set("Referrer-Policy", "no-referrer")
	header.Set("Cache-Control", "no-cache")
	header.Set("ETag", fmt.Sprintf(`"%x"`, sha256.Sum256(content)))
	http.ServeContent(w, r, name, time.Time{}, bytes.NewReader(content))
	return nil
}
