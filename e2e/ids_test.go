package e2e

import (
	"encoding/json"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/relayd/relayd/gateway/relaydv1"
)

func TestIDsComeBackUnchangedAndNeverMerge(t *testing.T) {
	ids := []string{
		"ann+x@example.com", "urn:acme:7", "Q3 plan", "a#b", "a=23b", "a=3D23b", "山田", "Foo", "foo", "9007199254740992",
		"a*", "<b>", "nul\x00", "é", "e\u0301", " ", strings.Repeat("é", 170),
	}
	onEveryStore(t, func(t *testing.T, store store) {
		for _, flags := range [][]string{{"--index=false"}, nil} {
			s := start(t, store, append(flags, "--pack", docsPack)...)
			var events []object
			for _, id := range ids {
				events = append(events, newEvent("doc.shared", object{"id": id, "user": id}),
					newEvent("doc.shared", object{"id": id, "user": "all"}), newEvent("doc.shared", object{"id": "all", "user": id}))
			}
			for _, number := range []json.Number{"9007199254740993", "123456789012345678901234567890", "42"} {
				events = append(events, newEvent("doc.shared", object{"id": "numbers", "user": number}))
			}
			require.NotContains(t, s.send(append(events, newEvent("doc.shared", object{"id": "numbers", "user": "42"}))...), "rejected")

			viewers := func(doc string) []string {
				return s.ok("/v1/lookup/subjects", object{"resource": "doc:" + doc, "permission": "view", "subject_type": "user"}).IDs
			}
			sorted := slices.Sorted(slices.Values(ids))
			require.Equal(t, sorted, viewers("all"))
			require.Equal(t, sorted, overGRPC(s).docs("all"))
			require.Equal(t, []string{"123456789012345678901234567890", "42", "9007199254740993"}, viewers("numbers"))
			client, ctx := s.client()
			for i, id := range ids {
				require.True(t, s.allowed("user:"+id, "view", "doc:"+id), id)
				require.False(t, s.allowed("user:"+ids[(i+1)%len(ids)], "view", "doc:"+id), id)
				require.ElementsMatch(t, []string{"all", id}, viewers(id))
				read, err := client.ReadTuples(ctx, &relaydv1.ReadTuplesRequest{Resource: "doc:" + id, Subject: "user:" + id})
				require.NoError(t, err)
				require.Len(t, read.GetTuples(), 1)
				require.Equal(t, "user:"+id, read.GetTuples()[0].GetSubject())
			}
			s.stop()
		}
	})
}

func TestBadInputNamesItsFieldAndChangesNothing(t *testing.T) {
	s := start(t, sqliteStore(t), "--pack", docsPack)
	for _, value := range []any{"*", "", nil, 1.5, true, []string{"ana"}, strings.Repeat("#", 400)} {
		a := s.post("/v1/events", newEvent("doc.shared", object{"id": "plan", "user": value}))
		require.Equal(t, http.StatusUnprocessableEntity, a.status, a.body)
		require.Contains(t, a.Results[0].Reason, "data.user")
	}
	good := object{"resource": "doc:plan", "relation": "viewer", "subject": "user:ana"}
	for _, c := range []struct {
		path        string
		body        object
		field, hint string
	}{
		{"/v1/check", object{"subject": "user:ana", "permission": "veiw", "resource": "doc:plan"}, "permission", "edit, view"},
		{"/v1/check", object{"subject": "ana", "permission": "view", "resource": "doc:plan"}, "subject", "type:id"},
		{"/v1/check", object{"subject": "user:*", "permission": "view", "resource": "doc:plan"}, "subject", "not an ID"},
		{"/v1/check", object{"subject": "user:ana", "permission": "view", "resource": "dok:plan"}, "resource", "doc, folder, team, user"},
		{"/v1/check", object{"user": "user:ana"}, "user", "subject, permission, resource"},
		{"/v1/lookup/resources", object{"subject": "user:ana", "permission": "view", "resource_type": "doc", "page_size": 10_001}, "page_size", "10000"},
		{"/v1/lookup/resources", object{"subject": "user:ana", "permission": "view", "resource_type": "doc", "within": object{"relation": "site", "object": "folder:a"}}, "within.relation", "folder"},
		{"/v1/tuples/write", object{"add": []object{good, {"resource": "doc:plan", "relation": "view", "subject": "user:ana"}}}, "add[1].relation", "viewer"},
		{"/v1/tuples/write", object{"add": []object{good, {"resource": "doc:plan", "relation": "owner", "subject": "user:*"}}}, "add[1].subject", "it takes user"},
		{"/v1/tuples/write", object{"add": []object{good, {"resource": "folder:a", "relation": "doc", "subject": "doc:plan"}}}, "add[1].relation", "mirrors doc#folder"},
	} {
		a := s.post(c.path, c.body)
		require.Equal(t, http.StatusBadRequest, a.status, a.body)
		require.Equal(t, c.field, a.Field, a.body)
		require.Contains(t, a.Message, c.hint)
	}
	require.Contains(t, s.ok("/v1/tuples/read", object{}).body, `"tuples":[]`)
}
