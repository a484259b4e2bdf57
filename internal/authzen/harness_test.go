package authzen_test

import (
	"encoding/json"
	"io"
	"net/http"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/relayd/relayd/internal/apitest"
)

// A pdp is relayd as an AuthZEN caller meets it.
type pdp struct {
	apitest.Server
	t *testing.T
}

func startExample(t *testing.T, name string) pdp {
	return pdp{apitest.Demo(t, filepath.Join("..", "..", "examples", "authzen", name)), t}
}

type reply struct {
	status int
	header http.Header
	body   string
}

// do sends a request. Headers come as names and values, and replace the usual ones.
func (p pdp) do(method, path, body string, headers ...string) reply {
	p.t.Helper()
	request, err := http.NewRequestWithContext(p.t.Context(), method, p.URL+path, strings.NewReader(body))
	require.NoError(p.t, err)
	request.Header.Set("Authorization", "Bearer "+apitest.Key)
	request.Header.Set("Content-Type", "application/json")
	for i := 0; i < len(headers); i += 2 {
		request.Header.Set(headers[i], headers[i+1])
	}
	response, err := http.DefaultClient.Do(request)
	require.NoError(p.t, err)
	raw, err := io.ReadAll(response.Body)
	require.NoError(p.t, err)
	require.NoError(p.t, response.Body.Close())
	return reply{response.StatusCode, response.Header, strings.TrimSpace(string(raw))}
}

func (p pdp) post(endpoint, body string, headers ...string) reply {
	p.t.Helper()
	return p.do(http.MethodPost, "/access/v1/"+endpoint, body, headers...)
}

// ok posts an object with these members, and requires a JSON answer with the status 200.
func (p pdp) ok(endpoint string, members ...string) string {
	p.t.Helper()
	r := p.post(endpoint, object(members...))
	require.Equal(p.t, http.StatusOK, r.status, r.body)
	require.Equal(p.t, "application/json", r.header.Get("Content-Type"))
	return r.body
}

func object(members ...string) string { return "{" + strings.Join(members, ",") + "}" }

// search returns the IDs or names that a search finds, and its next token.
func (p pdp) search(kind string, members ...string) (names []string, next string) {
	p.t.Helper()
	var answer struct {
		Page struct {
			NextToken *string `json:"next_token"`
		}
		Results []struct{ ID, Name string }
	}
	require.NoError(p.t, json.Unmarshal([]byte(p.ok("search/"+kind, members...)), &answer))
	require.NotNil(p.t, answer.Results)
	require.NotNil(p.t, answer.Page.NextToken)
	for _, result := range answer.Results {
		names = append(names, result.ID+result.Name)
	}
	return names, *answer.Page.NextToken
}

func (p pdp) found(kind string, members ...string) []string {
	p.t.Helper()
	names, next := p.search(kind, members...)
	require.Empty(p.t, next)
	return names
}
