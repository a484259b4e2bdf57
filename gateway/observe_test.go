package gateway

import (
	"crypto/tls"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/relayd/relayd/gateway/relaydv1"
	"github.com/relayd/relayd/internal/auth"
)

func TestTheObserverSeesEveryCallAndNoSecret(t *testing.T) {
	t.Parallel()
	calls := make(chan Call, 1)
	r := newRig(t, func(o *Options) { o.Observe = func(c Call) { calls <- c } })
	key := r.newKey(auth.Query)
	made := (<-calls).Response.(*relaydv1.CreateKeyResponse)
	require.Empty(t, made.GetKey())

	requireCheck := func(protocol, method string) {
		c := <-calls
		require.Equal(t, []string{protocol, method, "test/" + made.GetId(), "ok"}, []string{c.Protocol, c.Method, c.Caller.Name, c.Code})
		require.Equal(t, "user:ana", c.Request.(*relaydv1.CheckRequest).GetSubject())
		require.True(t, c.Response.(*relaydv1.CheckResponse).GetAllowed())
	}
	_, err := r.client.Check(r.as(key), anaCheck())
	require.NoError(t, err)
	requireCheck("grpc", "/relayd.v1.Relayd/Check")
	r.do("POST /v1/check", key, anaViewsPlan)
	requireCheck("http", "POST /v1/check")

	r.do("POST /v1/check", key, `{"subject":"ana"}`)
	failed := <-calls
	require.True(t, failed.Code == "invalid_argument" && failed.Err != nil && failed.Request != nil && failed.Response == nil, "%+v", failed)
	r.do("POST /v1/events", key, "{}")
	refused := <-calls
	require.Equal(t, []string{"permission_denied", "test/" + made.GetId()}, []string{refused.Code, refused.Caller.Name})

	r.revoke(key)
	require.Empty(t, (<-calls).Request.(*relaydv1.RevokeKeyRequest).GetId())
}

func TestMetricsCountRequestsUnderFixedLabels(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	for _, key := range []string{rigKey, rigKey, "wrong"} {
		r.do("POST /v1/check", key, anaViewsPlan)
		_, _ = r.client.Check(r.as(key), anaCheck()) // the metrics have the outcome
	}
	r.do("GET /made-up-path", "", "")
	scrape := func(path string) *httptest.ResponseRecorder {
		recorder := httptest.NewRecorder()
		r.api.Monitoring().ServeHTTP(recorder, httptest.NewRequest(http.MethodGet, path, nil))
		return recorder
	}
	for _, line := range []string{
		`relayd_requests_total{code="ok",method="POST /v1/check",protocol="http"} 2`,
		`relayd_requests_total{code="unauthenticated",method="/relayd.v1.Relayd/Check",protocol="grpc"} 1`,
		`relayd_requests_total{code="not_found",method="unknown",protocol="http"} 1`,
		`relayd_request_duration_seconds_count{method="/relayd.v1.Relayd/Check",protocol="grpc"} 3`,
		`relayd_requests_in_flight 0`, `relayd_ready 1`, `relayd_build_info{version="test"} 1`, `relayd_events_total{outcome="applied"} 1`,
	} {
		t.Log(line)
		r.await(func() bool { return strings.Contains(scrape("/metrics").Body.String(), "\n"+line+"\n") })
	}
	require.Contains(t, r.do("GET /metrics", rigKey, "").body, "go_goroutines")
	require.Equal(t, http.StatusOK, scrape("/readyz").Code)
	require.Equal(t, http.StatusNotFound, scrape("/v1/check").Code)
}

func TestTheExternalURL(t *testing.T) {
	request := httptest.NewRequest(http.MethodGet, "http://inner:8080/", nil)
	require.Equal(t, "http://inner:8080", (&Server{}).externalURL(request))
	request.TLS = &tls.ConnectionState{}
	require.Equal(t, "https://inner:8080", (&Server{}).externalURL(request))
	require.Equal(t, "https://outer/authz", (&Server{publicURL: "https://outer/authz"}).externalURL(request))
}
