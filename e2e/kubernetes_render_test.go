package e2e

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	appsv1 "k8s.io/api/apps/v1"
	autoscalingv2 "k8s.io/api/autoscaling/v2"
	corev1 "k8s.io/api/core/v1"
	networkingv1 "k8s.io/api/networking/v1"
	policyv1 "k8s.io/api/policy/v1"
	"k8s.io/apimachinery/pkg/api/resource"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/labels"
	"k8s.io/apimachinery/pkg/runtime"
	kjson "k8s.io/apimachinery/pkg/runtime/serializer/json"
	"k8s.io/apimachinery/pkg/util/intstr"
	psa "k8s.io/pod-security-admission/api"
	"k8s.io/pod-security-admission/policy"
	"sigs.k8s.io/kustomize/api/krusty"
	"sigs.k8s.io/kustomize/kyaml/filesys"
	"sigs.k8s.io/yaml"
)

var overlays = []string{"single-node", "postgres", "cockroachdb"}

// A monitoringObject is the part of the Prometheus Operator's types that the component uses.
type monitoringObject struct {
	metav1.TypeMeta
	Metadata metav1.ObjectMeta
	Spec     struct {
		Selector            *metav1.LabelSelector
		PodMetricsEndpoints []struct{ Port, Path, Interval string }
		Groups              []struct {
			Name  string
			Rules []struct {
				Alert, Expr, For    string
				Labels, Annotations map[string]string
			}
		}
	}
}

// A rendering is the output of kustomize build, decoded strictly.
type rendering struct {
	objects    []runtime.Object
	monitoring map[string]monitoringObject // by kind
}

func render(t *testing.T, dir string) rendering {
	t.Helper()
	scheme := runtime.NewScheme()
	groups := runtime.NewSchemeBuilder(corev1.AddToScheme, appsv1.AddToScheme, networkingv1.AddToScheme, policyv1.AddToScheme, autoscalingv2.AddToScheme)
	require.NoError(t, groups.AddToScheme(scheme))
	decoder := kjson.NewSerializerWithOptions(kjson.DefaultMetaFactory, scheme, scheme, kjson.SerializerOptions{Yaml: true, Strict: true})

	resources, err := krusty.MakeKustomizer(krusty.MakeDefaultOptions()).Run(filesys.MakeFsOnDisk(), dir)
	require.NoError(t, err)
	r := rendering{monitoring: map[string]monitoringObject{}}
	for _, found := range resources.Resources() {
		text, err := found.AsYAML()
		require.NoError(t, err)
		if found.GetApiVersion() == "monitoring.coreos.com/v1" {
			var object monitoringObject
			require.NoError(t, yaml.UnmarshalStrict(text, &object))
			r.monitoring[object.Kind] = object
			continue
		}
		object, _, err := decoder.Decode(text, nil, nil)
		require.NoError(t, err, "%s", text)
		r.objects = append(r.objects, object)
	}
	return r
}

// renderAsDocumented renders the kustomization of docs/deploy.md on an overlay, with the docs pack as the
// user's own.
func renderAsDocumented(t *testing.T, overlay string) rendering {
	t.Helper()
	page, err := os.ReadFile("../docs/deploy.md")
	require.NoError(t, err)
	_, rest, _ := strings.Cut(string(page), "```yaml\n# deploy/mine/kustomization.yaml\n")
	kustomization, _, found := strings.Cut(rest, "```")
	require.True(t, found)

	root := t.TempDir()
	mine := filepath.Join(root, "mine")
	require.NoError(t, os.CopyFS(filepath.Join(root, "k8s"), os.DirFS("../deploy/k8s")))
	require.NoError(t, os.CopyFS(filepath.Join(mine, "pack"), os.DirFS(docsPack)))
	kustomization = strings.Replace(kustomization, "overlays/postgres", "overlays/"+overlay, 1)
	require.NoError(t, os.WriteFile(filepath.Join(mine, "kustomization.yaml"), []byte(kustomization), 0o644))
	return render(t, mine)
}

func objectsOf[T runtime.Object](r rendering) (found []T) {
	for _, object := range r.objects {
		if typed, ok := object.(T); ok {
			found = append(found, typed)
		}
	}
	return found
}

func onlyObject[T runtime.Object](t *testing.T, r rendering) T {
	t.Helper()
	found := objectsOf[T](r)
	require.Len(t, found, 1)
	return found[0]
}

// pod returns the workload's pod, with a volume for each claim as the StatefulSet controller adds.
func (r rendering) pod(t *testing.T) corev1.PodTemplateSpec {
	t.Helper()
	if len(objectsOf[*appsv1.Deployment](r)) > 0 {
		return onlyObject[*appsv1.Deployment](t, r).Spec.Template
	}
	set := onlyObject[*appsv1.StatefulSet](t, r)
	pod := *set.Spec.Template.DeepCopy()
	for _, claim := range set.Spec.VolumeClaimTemplates {
		pod.Spec.Volumes = append(pod.Spec.Volumes, corev1.Volume{Name: claim.Name, VolumeSource: corev1.VolumeSource{
			PersistentVolumeClaim: &corev1.PersistentVolumeClaimVolumeSource{ClaimName: claim.Name},
		}})
	}
	return pod
}

func requireSelects(t *testing.T, selector *metav1.LabelSelector, pod corev1.PodTemplateSpec) {
	t.Helper()
	parsed, err := metav1.LabelSelectorAsSelector(selector)
	require.NoError(t, err)
	require.False(t, parsed.Empty())
	require.True(t, parsed.Matches(labels.Set(pod.Labels)), "%v does not select the pod", parsed)
}

func containerPort(t *testing.T, c corev1.Container, name intstr.IntOrString) int32 {
	t.Helper()
	i := slices.IndexFunc(c.Ports, func(p corev1.ContainerPort) bool { return p.Name == name.String() })
	require.NotEqual(t, -1, i, "the container has no port %s", name.String())
	return c.Ports[i].ContainerPort
}

func TestEveryOverlayIsRestrictedAndHangsTogether(t *testing.T) {
	evaluator, err := policy.NewEvaluator(policy.DefaultChecks(), nil)
	require.NoError(t, err)
	restricted := psa.LevelVersion{Level: psa.LevelRestricted, Version: psa.LatestVersion()}
	for _, overlay := range overlays {
		for name, r := range map[string]rendering{"stock": render(t, "../deploy/k8s/overlays/"+overlay), "documented": renderAsDocumented(t, overlay)} {
			t.Run(overlay+"/"+name, func(t *testing.T) {
				pod := r.pod(t)
				verdict := policy.AggregateCheckResults(evaluator.EvaluatePod(restricted, &pod.ObjectMeta, &pod.Spec))
				require.True(t, verdict.Allowed, verdict.ForbiddenDetail())
				require.Len(t, pod.Spec.Containers, 1)
				c := pod.Spec.Containers[0]
				require.True(t, *c.SecurityContext.ReadOnlyRootFilesystem)

				env := r.environment(t, c, secretOf("postgres://"))
				goLimit := resource.MustParse(strings.TrimSuffix(env["GOMEMLIMIT"], "B"))
				indexLimit := resource.MustParse(strings.TrimSuffix(env["RELAYD_INDEX_MAX_MEMORY"], "B"))
				require.InDelta(t, 0.9, float64(goLimit.Value())/float64(c.Resources.Limits.Memory().Value()), 0.02)
				require.Less(t, 3*indexLimit.Value(), goLimit.Value(), "loading takes up to three times the size of the index")
				require.Positive(t, c.Resources.Requests.Cpu().MilliValue(), "the autoscaler divides by it")

				service := onlyObject[*corev1.Service](t, r)
				requireSelects(t, &metav1.LabelSelector{MatchLabels: service.Spec.Selector}, pod)
				var admitted []int32
				for _, rules := range objectsOf[*networkingv1.NetworkPolicy](r) {
					requireSelects(t, &rules.Spec.PodSelector, pod)
					for _, rule := range rules.Spec.Ingress {
						require.NotEmpty(t, rule.From)
						for _, port := range rule.Ports {
							admitted = append(admitted, containerPort(t, c, *port.Port))
						}
					}
				}
				for _, port := range service.Spec.Ports {
					require.Contains(t, admitted, containerPort(t, c, port.TargetPort))
				}
				if monitor, ok := r.monitoring["PodMonitor"]; ok {
					requireSelects(t, monitor.Spec.Selector, pod)
					require.Contains(t, admitted, containerPort(t, c, intstr.FromString(monitor.Spec.PodMetricsEndpoints[0].Port)))
				}
			})
		}
	}
}

func TestTheSingleNodeOverlayIsOnePod(t *testing.T) {
	r := render(t, "../deploy/k8s/overlays/single-node")
	set := onlyObject[*appsv1.StatefulSet](t, r)
	require.EqualValues(t, 1, *set.Spec.Replicas)
	requireSelects(t, set.Spec.Selector, r.pod(t))
	require.Empty(t, objectsOf[*autoscalingv2.HorizontalPodAutoscaler](r))
}

func TestTheReplicatedOverlaysStayAvailable(t *testing.T) {
	for overlay, databasePort := range map[string]int{"postgres": 5432, "cockroachdb": 26257} {
		r := render(t, "../deploy/k8s/overlays/"+overlay)
		deployment, pod := onlyObject[*appsv1.Deployment](t, r), r.pod(t)
		require.EqualValues(t, 3, *deployment.Spec.Replicas)
		requireSelects(t, deployment.Spec.Selector, pod)
		requireSelects(t, onlyObject[*policyv1.PodDisruptionBudget](t, r).Spec.Selector, pod)
		autoscaler := onlyObject[*autoscalingv2.HorizontalPodAutoscaler](t, r).Spec
		require.Equal(t, autoscalingv2.CrossVersionObjectReference{APIVersion: "apps/v1", Kind: "Deployment", Name: deployment.Name}, autoscaler.ScaleTargetRef)
		require.EqualValues(t, 3, *autoscaler.MinReplicas)
		require.Len(t, pod.Spec.TopologySpreadConstraints, 2)
		for _, spread := range pod.Spec.TopologySpreadConstraints {
			requireSelects(t, spread.LabelSelector, pod)
		}
		var reachable []int
		for _, rules := range objectsOf[*networkingv1.NetworkPolicy](r) {
			for _, rule := range rules.Spec.Egress {
				for _, port := range rule.Ports {
					reachable = append(reachable, port.Port.IntValue())
				}
			}
		}
		require.ElementsMatch(t, []int{53, 53, databasePort}, reachable)
	}
}
