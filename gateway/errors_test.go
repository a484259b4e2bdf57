package gateway

import (
	"errors"
	"io"
	"net/http"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/types/known/emptypb"
	"google.golang.org/protobuf/types/known/wrapperspb"

	"github.com/relayd/relayd/gateway/relaydv1"
	"github.com/relayd/relayd/internal/auth"
	"github.com/relayd/relayd/internal/fault"
	"github.com/relayd/relayd/internal/node"
)

func TestHTTPErrorsHaveOneShape(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	tooManyChecks := `{"checks":[{}` + strings.Repeat(",{}", MaxBatchChecks) + `]}`
	tooDeep := `{"context":` + strings.Repeat(`{"a":`, MaxNesting) + "1" + strings.Repeat("}", MaxNesting+1)
	for _, c := range []struct {
		call, body           string
		header               []string
		status               int
		code, field, mention string
	}{
		{"POST /v1/check", `{"subject":`, nil, 400, "invalid_argument", "body", "one JSON object"},
		{"POST /v1/check", anaViewsPlan + anaViewsPlan, nil, 400, "invalid_argument", "body", "one JSON object"},
		{"POST /v1/check", tooDeep, nil, 400, "invalid_argument", "body", "limit of 100 levels"},
		{"POST /v1/check", `{"subject":"\"` + strings.Repeat("[", 200) + `"}`, nil, 400, "invalid_argument", "subject", ""},
		{"POST /v1/check", `{"subjet":"user:ana"}`, nil, 400, "invalid_argument", "subjet", "unknown field"},
		{"POST /v1/check", `{"subject":7}`, nil, 400, "invalid_argument", "subject", "a string"},
		{"POST /v1/check", ``, nil, 400, "invalid_argument", "subject", ""},
		{"POST /v1/check/batch", `{"checks":[{},{"token":1}]}`, nil, 400, "invalid_argument", "checks[1].token", "a string"},
		{"POST /v1/keys", `{"name":"x","scopes":["root"]}`, nil, 400, "invalid_argument", "scopes", "query, write and admin"},
		{"POST /v1/keys", `{"name":"x","scopes":["query"],"expires_at":"0001-01-01T00:00:00Z"}`, nil, 400, "invalid_argument", "expires_at", "future"},
		{"POST /v1/keys/revoke", `{"id":"nobody"}`, nil, 404, "not_found", "", "no stored key"},
		{"POST /v1/chek", ``, nil, 404, "not_found", "", "/openapi.json"},
		{"GET /elsewhere", ``, nil, 404, "not_found", "", "/openapi.json"},
		{"GET /v1/check", ``, nil, 405, "unimplemented", "", "takes POST"},
		{"PUT /v1/events", ``, nil, 405, "unimplemented", "", "takes POST"},
		{"POST /healthz", ``, nil, 405, "unimplemented", "", "takes GET"},
		{"POST /v1/check/batch", tooManyChecks, nil, 413, "resource_exhausted", "checks", "limit of 10000"},
		{"POST /v1/check", anaViewsPlan, []string{"Content-Type", "application/xml"}, 415, "invalid_argument", "", "application/json"},
		{"POST /v1/events", "{}", []string{"Content-Encoding", "br"}, 415, "invalid_argument", "", `"br"`},
	} {
		t.Logf("%s %.40s", c.call, c.body)
		answer := r.do(c.call, rigKey, c.body, c.header...)
		require.Equal(t, c.field, requireHTTPError(t, answer, c.status, c.code, c.mention).GetField())
		if c.status == http.StatusMethodNotAllowed {
			require.Equal(t, c.mention, "takes "+answer.header.Get("Allow"))
		}
	}
	requireHTTPError(t, r.do("POST /v1/keys/list", r.newKey(auth.Write), ""), 403, "permission_denied", `"admin"`)
	requireHTTPError(t, r.do("POST /v1/chek", "", ""), 401, "unauthenticated", "key")
	for _, contentType := range []string{"application/json; charset=utf-8", "application/x-www-form-urlencoded", "text/plain;charset=UTF-8"} {
		require.Contains(t, r.do("POST /v1/check", rigKey, anaViewsPlan, "Content-Type", contentType).body, `"allowed":true`)
	}
	require.Contains(t, r.do("POST /v1/check", rigKey, strings.Replace(anaViewsPlan, "ana", "bo", 1)).body, `"allowed":false,"missing_context":[]`)

	r.api.EndWatches()
	require.NoError(t, r.node.Close())
	requireHTTPError(t, r.do("POST /v1/keys/list", rigKey, ""), 503, "unavailable", "closed")
}

func TestGRPCErrorsHaveTheSameShape(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	ctx := r.as(rigKey)
	_, err := r.client.Check(ctx, &relaydv1.CheckRequest{Subject: "ana", Permission: "view", Resource: "doc:plan"})
	require.Equal(t, "subject", requireGRPCError(t, err, codes.InvalidArgument, "subject").GetField())

	notText := wrapperspb.Bytes([]byte{0xff})
	requireGRPCError(t, r.conn.Invoke(ctx, relaydv1.Relayd_Check_FullMethodName, notText, &emptypb.Empty{}), codes.InvalidArgument, "UTF-8")
	for _, method := range []string{"/relayd.v1.Relayd/Chek", "/no.Such/Service"} {
		requireGRPCError(t, r.conn.Invoke(ctx, method, &emptypb.Empty{}, &emptypb.Empty{}), codes.Unimplemented, method)
		requireGRPCError(t, r.conn.Invoke(r.as(""), method, &emptypb.Empty{}, &emptypb.Empty{}), codes.Unauthenticated, "key")
	}

	// gRPC refuses this one from its length alone, in its own words.
	_, err = r.client.Check(ctx, &relaydv1.CheckRequest{Subject: strings.Repeat("a", MaxBody)})
	require.Equal(t, codes.ResourceExhausted, status.Code(err))
	require.ErrorContains(t, err, "33554432")
}

func TestAPanicIsAnErrorAndTheServerGoesOn(t *testing.T) {
	t.Parallel()
	r := newRig(t, func(o *Options) { o.Node = &node.Node{Options: o.Node.Options} }) // its parts are all nil
	for range 2 {
		requireHTTPError(t, r.do("POST /v1/check", rigKey, anaViewsPlan), 500, "internal", "bug")
		_, err := r.client.Check(r.as(rigKey), anaCheck())
		requireGRPCError(t, err, codes.Internal, "bug")
	}
	require.Equal(t, http.StatusOK, r.do("GET /healthz", "", "").status)
	require.Contains(t, r.log.String(), "gateway.(*Server).Check")
	r.await(func() bool { return r.api.keyed.used.Load() == 0 })
}

func TestAnErrorInTheMiddleOfAnAnswerBreaksTheConnection(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	r.mux.Handle("GET /half", r.api.serveRoute(route{pattern: "GET /half", stream: true, serve: func(w http.ResponseWriter, _ *http.Request) error {
		_, err := w.Write([]byte("the first half"))
		return errors.Join(err, http.NewResponseController(w).Flush(), errors.New("the disk is gone"))
	}}))
	answer, err := r.send(r.request("GET /half", rigKey, nil))
	require.ErrorIs(t, err, io.ErrUnexpectedEOF)
	require.Equal(t, "the first half", answer.body)
	require.Contains(t, r.log.String(), "the disk is gone")
}

func FuzzRequestJSON(f *testing.F) {
	for _, seed := range []string{"", "null", "[]", "\ufeff{}", `{"checks":[` + anaViewsPlan + `,{"token":1},3]}`, `{"context":{"a":[1e999]}}`, `{"a\u0000":1}`, `{"among":[],"within":{"object":1}}`} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, raw []byte) {
		for _, request := range []any{&relaydv1.CheckBatchRequest{}, &relaydv1.LookupResourcesRequest{}, &relaydv1.WriteTuplesRequest{}} {
			if err := (strictJSON{}).Unmarshal(raw, request); err != nil {
				require.Equal(t, fault.Invalid, fault.KindOf(err))
				_, err = strictJSON{}.Marshal(describe(err).body)
				require.NoError(t, err)
			}
		}
	})
}
