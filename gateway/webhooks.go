package gateway

import (
	"net/http"
	"strings"

	"github.com/relayd/relayd/gateway/relaydv1"
)

func (s *Server) webhookRoutes() []route {
	// A webhook has a secret or a key of its own, which its source checks.
	return []route{{pattern: "POST /v1/webhooks/{name}", open: true, serve: s.serveWebhook}}
}

// serveWebhook answers 200 even for a rejected event, which has been kept. Given anything else, a sender that
// keeps order would repeat that call for good and send nothing after it.
func (s *Server) serveWebhook(w http.ResponseWriter, r *http.Request) error {
	receipt, err := s.sources.Receive(r.Context(), r.PathValue("name"), r.Header, func() ([]byte, error) { return readBody(w, r.Body) })
	if err != nil {
		return err
	}
	response := &relaydv1.SendEventsResponse{Token: receipt.Token}
	for _, result := range receipt.Results {
		response.Results = append(response.Results, &relaydv1.EventResult{
			Id: strings.ToValidUTF8(result.ID, "\ufffd"), Outcome: string(result.Outcome), Reason: strings.ToValidUTF8(result.Reason, "\ufffd"),
		})
	}
	writeJSON(w, http.StatusOK, response)
	return nil
}
