package authzen_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	"google.golang.org/protobuf/encoding/protojson"

	"github.com/relayd/relayd/gateway"
	"github.com/relayd/relayd/internal/auth"
)

func TestDecisionsReachTheLog(t *testing.T) {
	var seen gateway.Call
	handler, err := gateway.New(gateway.Options{
		Node: startExample(t, "certification").Node.Node, Auth: auth.AdminKey("key"), Observe: func(call gateway.Call) { seen = call },
	}).HTTP()
	require.NoError(t, err)
	for endpoint, want := range map[string]string{
		"evaluation": `user:alice.*"allowed": +true`, "evaluations": `user:alice.*"results".*"allowed": +true`,
		"search/subject": `record:record-1.*"bob"`, "search/resource": `user:alice.*"record-2"`, "search/action": `user:alice.*"write"`,
	} {
		request := httptest.NewRequest(http.MethodPost, "/access/v1/"+endpoint, strings.NewReader(object(alice, read, record1, `"evaluations":[{}]`)))
		request.Header = http.Header{"Authorization": {"Bearer key"}, "Content-Type": {"application/json"}}
		handler.ServeHTTP(httptest.NewRecorder(), request)
		require.Regexp(t, "(?s)"+want, fmt.Sprint(protojson.Format(seen.Request), protojson.Format(seen.Response)))
	}
}
