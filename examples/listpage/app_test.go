package main

import (
	"html"
	"net/http"
	"net/http/httptest"
	"regexp"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/relayd/relayd/client"
	"github.com/relayd/relayd/internal/apitest"
)

var (
	projectLink = regexp.MustCompile(`href="/projects/(\w+)`)
	nextLink    = regexp.MustCompile(`rel="next" href="([^"]+)"`)
)

func TestPeopleSeeOnlyTheirProjects(t *testing.T) {
	relayd, err := client.New(apitest.Demo(t, "sites").GRPCAddr, apitest.Key)
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, relayd.Close()) })
	require.NoError(t, tellRelayd(t.Context(), relayd))
	get := func(path string) *httptest.ResponseRecorder {
		recorder := httptest.NewRecorder()
		newApp(relayd).ServeHTTP(recorder, httptest.NewRequest(http.MethodGet, path, nil))
		return recorder
	}
	listed := func(user string) (ids []string) {
		for next := []string{"", "/?as=" + user}; next != nil; {
			page := get(html.UnescapeString(next[1]))
			require.Equal(t, http.StatusOK, page.Code)
			for _, link := range projectLink.FindAllStringSubmatch(page.Body.String(), -1) {
				ids = append(ids, link[1])
			}
			next = nextLink.FindStringSubmatch(page.Body.String())
		}
		return ids
	}
	require.Equal(t, []string{"balance", "grip", "posture"}, listed("maya"))
	require.Equal(t, []string{"reading"}, listed("omar"))
	require.Empty(t, listed("nobody"))
	require.Contains(t, get("/?as=maya").Body.String(), "Projects you can read: 3")

	require.Contains(t, get("/projects/grip?as=maya").Body.String(), "Grip strength")
	require.Equal(t, http.StatusForbidden, get("/projects/grip?as=omar").Code)
	require.Equal(t, http.StatusUnauthorized, get("/projects/grip").Code)
}
