package e2e

import (
	"fmt"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/util/intstr"

	"github.com/relayd/relayd/internal/pgtest"
)

const podQueryKey = "e2e-query-key-0123456789"

// secretOf is the Secret that docs/deploy.md has the user make.
func secretOf(datastore string) map[string]string {
	return map[string]string{"admin-key": adminKey, "keys": "app:query:" + podQueryKey, "datastore": datastore}
}

func (r rendering) configMap(t *testing.T, name string) map[string]string {
	t.Helper()
	all := objectsOf[*corev1.ConfigMap](r)
	i := slices.IndexFunc(all, func(m *corev1.ConfigMap) bool { return m.Name == name })
	require.NotEqual(t, -1, i, "there is no ConfigMap %s", name)
	return all[i].Data
}

func (r rendering) environment(t *testing.T, c corev1.Container, secret map[string]string) map[string]string {
	t.Helper()
	env := map[string]string{}
	for _, from := range c.EnvFrom {
		for name, value := range r.configMap(t, from.ConfigMapRef.Name) {
			env[name] = value
		}
	}
	for _, variable := range c.Env {
		if env[variable.Name] = variable.Value; variable.ValueFrom != nil {
			require.Equal(t, "relayd", variable.ValueFrom.SecretKeyRef.Name)
			require.Contains(t, secret, variable.ValueFrom.SecretKeyRef.Key)
			env[variable.Name] = secret[variable.ValueFrom.SecretKeyRef.Key]
		}
	}
	return env
}

// project lays out files as the kubelet does: behind links, so that it can swap them all at once.
func project(t *testing.T, dir string, files map[string]string) {
	const version = "..2026_01_01_00_00_00.1"
	require.NoError(t, os.Mkdir(filepath.Join(dir, version), 0o755))
	require.NoError(t, os.Symlink(version, filepath.Join(dir, "..data")))
	for name, text := range files {
		require.NoError(t, os.WriteFile(filepath.Join(dir, version, name), []byte(text), 0o444))
		require.NoError(t, os.Symlink(filepath.Join("..data", name), filepath.Join(dir, name)))
	}
}

// A runningPod is the real binary with a rendered container's arguments, environment and files. Only its
// paths and ports are moved: under a temporary folder, and to free ones on loopback.
type runningPod struct {
	*server
	container corev1.Container
	ports     map[int32]string
}

var listenFlag = regexp.MustCompile(`^(--[a-z]+-addr)=:(\d+)$`)

func (r rendering) run(t *testing.T, root string, secret map[string]string, moreEnv ...string) runningPod {
	t.Helper()
	spec := r.pod(t).Spec
	p := runningPod{container: spec.Containers[0], ports: map[int32]string{}}
	require.False(t, *spec.EnableServiceLinks, "the test would have to set the Service's variables")
	var moves []string
	for _, mount := range p.container.VolumeMounts {
		i := slices.IndexFunc(spec.Volumes, func(v corev1.Volume) bool { return v.Name == mount.Name })
		require.NotEqual(t, -1, i, "there is no volume %s", mount.Name)
		volume, dir := spec.Volumes[i], filepath.Join(root, mount.MountPath)
		if volume.PersistentVolumeClaim == nil {
			require.NoError(t, os.RemoveAll(dir))
		}
		require.NoError(t, os.MkdirAll(dir, 0o755))
		if volume.ConfigMap != nil {
			project(t, dir, r.configMap(t, volume.ConfigMap.Name))
		} else if volume.Secret != nil {
			files := map[string]string{}
			for _, item := range volume.Secret.Items {
				require.Contains(t, secret, item.Key)
				files[item.Path] = secret[item.Key]
			}
			project(t, dir, files)
		}
		moves = append(moves, mount.MountPath, dir)
	}
	move := strings.NewReplacer(moves...)

	require.Equal(t, "serve", p.container.Args[0])
	args := slices.Clone(p.container.Args[1:])
	for i, arg := range args {
		if match := listenFlag.FindStringSubmatch(arg); match != nil {
			port, err := strconv.ParseInt(match[2], 10, 32)
			require.NoError(t, err)
			p.ports[int32(port)] = freeLoopbackAddress(t)
			args[i] = match[1] + "=" + p.ports[int32(port)]
		}
	}
	require.Len(t, p.ports, len(p.container.Ports))
	env := moreEnv
	for name, value := range r.environment(t, p.container, secret) {
		if name != "RELAYD_DATASTORE" {
			value = move.Replace(value)
		}
		env = append(env, name+"="+value)
	}
	p.server = launch(t, append(env, "TMPDIR="+move.Replace("/tmp"), "XDG_RUNTIME_DIR=", "XDG_CACHE_HOME=", "HOME="), args...)
	p.url = "http://" + p.address(intstr.FromString("http"))
	for _, probe := range []*corev1.Probe{p.container.StartupProbe, p.container.LivenessProbe, p.container.ReadinessProbe} {
		p.awaitProbe(probe, http.StatusOK)
	}
	return p
}

func freeLoopbackAddress(t *testing.T) string {
	listener, err := net.ListenTCP("tcp", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)})
	require.NoError(t, err)
	require.NoError(t, listener.Close())
	return listener.Addr().String()
}

func (p runningPod) address(port intstr.IntOrString) string {
	return p.ports[containerPort(p.t, p.container, port)]
}

// get asks with no key, as the kubelet and Prometheus do.
func (p runningPod) get(port intstr.IntOrString, path string) answer {
	a, _ := (&server{url: "http://" + p.address(port)}).try(http.MethodGet, path, http.Header{"Authorization": nil}, "") // a failure has no status
	return a
}

func (p runningPod) awaitProbe(probe *corev1.Probe, status int) {
	p.t.Helper()
	require.Eventually(p.t, func() bool {
		return p.hasExited() || p.get(probe.HTTPGet.Port, probe.HTTPGet.Path).status == status
	}, patience, tick)
	require.False(p.t, p.hasExited())
}

func (p runningPod) durationFlag(name string) time.Duration {
	for _, arg := range p.container.Args {
		if text, ok := strings.CutPrefix(arg, name+"="); ok {
			d, err := time.ParseDuration(text)
			require.NoError(p.t, err)
			return d
		}
	}
	require.FailNow(p.t, "no flag "+name)
	return 0
}

func secretFor(t *testing.T, overlay string) map[string]string {
	switch overlay {
	case "single-node":
		return secretOf("")
	case "postgres":
		return secretOf(pgtest.URL(t))
	}
	// Without a CockroachDB, PostgreSQL stands in. The URL's own sslmode outranks the pod's.
	newURL := pgtest.URL
	if os.Getenv(pgtest.CockroachVariable) != "" {
		newURL = pgtest.CockroachURL
	}
	secret := secretOf(newURL(t))
	certFile, _ := clusterCertificate(t)
	cert, err := os.ReadFile(certFile)
	require.NoError(t, err)
	secret["ca.crt"] = string(cert)
	return secret
}

func TestTheBinaryRunsAsEveryOverlaySays(t *testing.T) {
	for _, overlay := range overlays {
		t.Run(overlay, func(t *testing.T) {
			root, secret := t.TempDir(), secretFor(t, overlay)
			stock := render(t, "../deploy/k8s/overlays/"+overlay)
			p := stock.run(t, root, secret)
			p.ok("/v1/tuples/write", object{"add": []object{{"resource": "user_group:ops", "relation": "member", "subject": "user:ana"}}})
			written, err := os.ReadDir(p.cmd.Dir)
			require.NoError(t, err)
			require.Empty(t, written, "the root file system is read-only")

			grace := time.Duration(*stock.pod(t).Spec.TerminationGracePeriodSeconds) * time.Second
			require.Greater(t, grace, p.durationFlag("--shutdown-delay")+p.durationFlag("--shutdown-grace"))
			require.NoError(t, p.cmd.Process.Signal(syscall.SIGTERM))
			p.awaitProbe(p.container.ReadinessProbe, http.StatusServiceUnavailable)
			p.kill()

			// A new pod, with the user's pack.
			p = renderAsDocumented(t, overlay).run(t, root, secret)
			require.Equal(t, []string{"applied"}, p.send(newEvent("doc.shared", object{"id": "plan", "user": "ana"})))
			p.key = podQueryKey
			require.True(t, p.allowed("user:ana", "member", "user_group:ops"))
			require.True(t, p.allowed("user:ana", "view", "doc:plan"))
			require.False(t, p.allowed("user:ben", "view", "doc:plan"))
		})
	}
}

func TestTheAlertsUseMetricsThatTheBinaryHas(t *testing.T) {
	config := filepath.Join(t.TempDir(), "relayd.yaml")
	require.NoError(t, os.WriteFile(config, fmt.Appendf(nil, "sources:\n  app:\n    kind: outbox\n    url: %q\n", pgtest.URL(t)), 0o600))
	r := renderAsDocumented(t, "single-node")
	p := r.run(t, t.TempDir(), secretOf(""), "RELAYD_CONFIG="+config)
	endpoint := r.monitoring["PodMonitor"].Spec.PodMetricsEndpoints[0]
	metrics := p.get(intstr.FromString(endpoint.Port), endpoint.Path).body

	series, grouping := regexp.MustCompile(`(relayd_\w+)(?:\{(.*?)\})?`), regexp.MustCompile(`by \(namespace, (\w+)\)`)
	var watched []string
	for _, rule := range r.monitoring["PrometheusRule"].Spec.Groups[0].Rules {
		match := series.FindStringSubmatch(rule.Expr)
		require.NotNil(t, match, rule.Alert)
		label := match[2]
		if by := grouping.FindStringSubmatch(rule.Expr); by != nil {
			label = by[1] + "="
		}
		require.Regexp(t, `(?m)^`+match[1]+`\b.*`+regexp.QuoteMeta(label), metrics, rule.Alert)
		watched = append(watched, match[1])
	}
	require.Subset(t, watched, []string{"relayd_source_lag_seconds", "relayd_applier_lag_seconds", "relayd_rejected_events_waiting", "relayd_index_mismatches_total"})
}
