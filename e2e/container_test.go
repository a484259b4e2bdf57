package e2e

import (
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	"sigs.k8s.io/yaml"

	"github.com/relayd/relayd/internal/pgtest"
)

func TestTheImagesBuildContextHasAllThatTheBinaryNeeds(t *testing.T) {
	ignore, err := os.ReadFile("../.dockerignore")
	require.NoError(t, err)
	root, err := filepath.Abs("..")
	require.NoError(t, err)
	const files = `{{if and .Module .Module.Main}}{{$dir := .Dir}}{{range .GoFiles}}{{$dir}}/{{println .}}{{end}}{{range .EmbedFiles}}{{$dir}}/{{println .}}{{end}}{{end}}`
	needed, err := exec.Command("go", "list", "-deps", "-f", files, "../cmd/relayd").Output()
	require.NoError(t, err)
	require.Contains(t, string(needed), "cmd/relayd/main.go")
	for path := range strings.Lines(string(needed)) {
		if path = strings.TrimPrefix(strings.TrimSpace(path), root+"/"); path == "" {
			continue
		}
		names := strings.Split(path, "/")
		require.Contains(t, string(ignore), "\n!"+names[0]+"\n", path)
		for _, name := range names {
			require.NotContains(t, string(ignore), "\n**/"+name+"\n", path)
		}
	}
}

func TestTheBinaryRunsWithTheComposeFilesEnvironment(t *testing.T) {
	text, err := os.ReadFile("../compose.yaml")
	require.NoError(t, err)
	var compose struct {
		Services map[string]struct{ Environment map[string]string }
	}
	require.NoError(t, yaml.Unmarshal(text, &compose))
	database, err := url.Parse(pgtest.URL(t))
	require.NoError(t, err)
	password, _ := database.User.Password()
	dotEnv := map[string]string{"RELAYD_ADMIN_KEY": adminKey, "POSTGRES_PASSWORD": password}
	server := "postgres:5432/" + compose.Services["postgres"].Environment["POSTGRES_DB"]

	var env []string
	for name, value := range compose.Services["relayd"].Environment {
		if variable := regexp.MustCompile(`^\$\{(\w+):\?`).FindStringSubmatch(value); variable != nil {
			value = dotEnv[variable[1]]
		}
		env = append(env, name+"="+strings.Replace(value, server, database.Host+database.Path, 1))
	}
	s := launch(t, env, "--pack", docsPack)
	s.awaitReady()
	require.Equal(t, []string{"applied"}, s.send(newEvent("doc.published", object{"id": "plan"})))
	pgtest.Exec(t, database.String(), "SELECT FROM relayd_tuples, relation_tuple")
}
