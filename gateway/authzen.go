package gateway

import (
	"context"
	"mime"
	"net/http"

	"github.com/go-json-experiment/json"

	"github.com/relayd/relayd/internal/auth"
	"github.com/relayd/relayd/internal/authzen"
	"github.com/relayd/relayd/internal/fault"
)

// An authZENEndpoint is one call of the AuthZEN Authorization API.
type authZENEndpoint struct {
	path, metadataKey string
	serve             func(http.ResponseWriter, *http.Request) error
}

func (s *Server) authZENEndpoints() []authZENEndpoint {
	return []authZENEndpoint{
		{"/access/v1/evaluation", "access_evaluation_endpoint", serveAuthZEN(s, evaluate)},
		{"/access/v1/evaluations", "access_evaluations_endpoint", serveAuthZEN(s, evaluateAll)},
		{"/access/v1/search/subject", "search_subject_endpoint", serveAuthZEN(s, authzen.Service.SearchSubjects)},
		{"/access/v1/search/resource", "search_resource_endpoint", serveAuthZEN(s, authzen.Service.SearchResources)},
		{"/access/v1/search/action", "search_action_endpoint", serveAuthZEN(s, authzen.Service.SearchActions)},
	}
}

func (s *Server) authZENRoutes() []route {
	routes := []route{{pattern: "GET /.well-known/authzen-configuration", open: true, serve: s.serveAuthZENMetadata}}
	for _, endpoint := range s.authZENEndpoints() {
		routes = append(routes, route{pattern: "POST " + endpoint.path, scope: auth.Query, serve: endpoint.serve, fail: s.writeAuthZENError})
	}
	return routes
}

func serveAuthZEN[Request, Response any](s *Server, answer func(authzen.Service, context.Context, Request) (Response, error)) func(http.ResponseWriter, *http.Request) error {
	return func(w http.ResponseWriter, r *http.Request) error {
		if kind, _, _ := mime.ParseMediaType(r.Header.Get("Content-Type")); kind != "application/json" {
			return fault.New(fault.Invalid, "the Content-Type must be application/json")
		}
		body, err := readBody(w, r.Body)
		if err != nil {
			return err
		}
		request, err := authzen.Decode[Request](body)
		if err != nil {
			return err
		}
		packs, err := s.packsInForce(r.Context())
		if err != nil {
			return err
		}
		response, err := answer(authzen.Service{Query: notedQuestions{s.node.Query}, Model: packs.Model, Actions: packs.Actions}, r.Context(), request)
		if err != nil {
			return err
		}
		return writeAuthZEN(w, r, response)
	}
}

// An authZENDecision answers an evaluation, or a batch. A plain answer has no optional members.
type authZENDecision struct {
	Decision *bool `json:"decision,omitzero"`
	Context  struct {
		Error struct {
			Status  int    `json:"status"`
			Message string `json:"message"`
		} `json:"error,omitzero"`
		MissingContext []string `json:"missing_context,omitempty"`
	} `json:"context,omitempty"`
	Evaluations []authZENDecision `json:"evaluations,omitempty"`
}

func authZENDecisionOf(outcome authzen.Outcome) authZENDecision {
	d := authZENDecision{Decision: &outcome.Allowed}
	d.Context.MissingContext = outcome.MissingContext
	if outcome.Err != nil {
		f := describe(outcome.Err)
		d.Context.Error.Status, d.Context.Error.Message = f.http, f.body.GetMessage()
	}
	return d
}

//nolint:revive // The service comes first, as in the method expressions beside it.
func evaluate(service authzen.Service, ctx context.Context, r authzen.Request) (authZENDecision, error) {
	outcome, err := service.Evaluate(ctx, r)
	return authZENDecisionOf(outcome), err
}

//nolint:revive // As above.
func evaluateAll(service authzen.Service, ctx context.Context, b authzen.Batch) (authZENDecision, error) {
	if err := b.Validate(); err != nil {
		return authZENDecision{}, err
	}
	if len(b.Evaluations) == 0 {
		return evaluate(service, ctx, b.Request)
	}
	outcomes, err := service.EvaluateAll(ctx, b)
	var answer authZENDecision
	for _, outcome := range outcomes {
		answer.Evaluations = append(answer.Evaluations, authZENDecisionOf(outcome))
	}
	return answer, err
}

func (s *Server) serveAuthZENMetadata(w http.ResponseWriter, r *http.Request) error {
	base := s.externalURL(r)
	metadata := map[string]string{"policy_decision_point": base}
	for _, endpoint := range s.authZENEndpoints() {
		metadata[endpoint.metadataKey] = base + endpoint.path
	}
	w.Header().Set("Cache-Control", "no-store")
	return writeAuthZEN(w, r, metadata)
}

func writeAuthZEN[T any](w http.ResponseWriter, r *http.Request, answer T) error {
	raw, err := json.Marshal(answer, json.Deterministic(true))
	if err == nil {
		echoAuthZENRequestID(w, r)
		writeRawJSON(w, http.StatusOK, append(raw, '\n'))
	}
	return err
}

// writeAuthZENError writes the bare message, which is the standard's form of an error.
func (s *Server) writeAuthZENError(w http.ResponseWriter, r *http.Request, err error) {
	f := s.report(r.URL.Path, err)
	echoAuthZENRequestID(w, r)
	http.Error(w, f.body.GetMessage(), f.http)
}

func echoAuthZENRequestID(w http.ResponseWriter, r *http.Request) {
	if id := r.Header.Get("X-Request-ID"); id != "" {
		w.Header().Set("X-Request-ID", id)
	}
}
