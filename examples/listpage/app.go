package main

import (
	"html/template"
	"log"
	"net/http"

	"github.com/relayd/relayd/client"
)

const pageSize = 2

var pages = template.Must(template.New("list").Parse(`<!doctype html>
<title>Projects</title>
<h1>Projects you can read: {{.Total}}</h1>
<ul>{{range .Projects}}
  <li><a href="/projects/{{.ID}}?as={{$.User}}">{{.Title}}</a></li>{{end}}
</ul>
{{with .Next}}<a rel="next" href="/?as={{$.User}}&page={{.}}">Next</a>{{end}}
{{define "project"}}<!doctype html>
<title>{{.Title}}</title>
<h1>{{.Title}}</h1>
{{end}}`))

// subjectOf stands in for a session. It believes whatever the address says, which no real application may.
func subjectOf(r *http.Request) string {
	if user := r.FormValue("as"); user != "" {
		return "user:" + user
	}
	return ""
}

func newApp(relayd *client.Client) http.Handler {
	guard := client.Guard{Client: relayd, Subject: subjectOf}
	mayRead := guard.Require("read", client.FromPath("project", "id"))

	mux := http.NewServeMux()
	mux.Handle("GET /{$}", listProjects(relayd))
	mux.Handle("GET /projects/{id}", mayRead(http.HandlerFunc(showProject)))
	return mux
}

// listProjects asks relayd for a page of IDs, and only then loads their rows. Filtering rows after
// loading them would give short pages and a wrong total.
func listProjects(relayd *client.Client) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		subject := subjectOf(r)
		if subject == "" {
			http.Error(w, "Add ?as=maya to the address.", http.StatusUnauthorized)
			return
		}
		lookup := client.ResourceLookup{Subject: subject, Permission: "read", ResourceType: "project", PageSize: pageSize}
		page, err := relayd.ResourcePage(r.Context(), lookup, r.FormValue("page"))
		if err != nil {
			log.Print(err)
			http.Error(w, "The list is not available.", http.StatusServiceUnavailable)
			return
		}
		var rows []project
		for _, id := range page.IDs { // in SQL: WHERE id = ANY($1) ORDER BY id
			if row, ok := projects[id]; ok {
				rows = append(rows, row)
			}
		}
		render(w, "list", struct {
			client.Page
			User     string
			Projects []project
		}{page, r.FormValue("as"), rows})
	}
}

func showProject(w http.ResponseWriter, r *http.Request) {
	row, ok := projects[r.PathValue("id")]
	if !ok {
		http.NotFound(w, r)
		return
	}
	render(w, "project", row)
}

func render(w http.ResponseWriter, name string, data any) {
	if err := pages.ExecuteTemplate(w, name, data); err != nil {
		log.Print(err)
	}
}
