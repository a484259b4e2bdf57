package gateway

import (
	"net/http"

	"github.com/relayd/relayd/internal/auth"
	"github.com/relayd/relayd/internal/backup"
)

func (s *Server) backupRoutes() []route {
	return []route{{pattern: "POST /v1/backup", scope: auth.Admin, stream: true, serve: func(w http.ResponseWriter, r *http.Request) error {
		w.Header().Set("Content-Type", "application/gzip")
		return backup.Write(r.Context(), s.node.DB, w, s.node.Options.Now())
	}}}
}
