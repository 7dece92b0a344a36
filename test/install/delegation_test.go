package install_test

import (
	"strings"
	"testing"

	rbacv1 "k8s.io/api/rbac/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/queuemodel/queuemodel/test/harness"
	"github.com/queuemodel/queuemodel/test/harness/local"
)

// aggregateRoles stands in for the controller that fills the built-in roles, each of which is part of the next.
func (s *site) aggregateRoles() {
	s.t.Helper()
	for _, name := range []string{"view", "edit", "admin"} {
		var role rbacv1.ClusterRole
		check(s.t, s.Client.Get(s.t.Context(), client.ObjectKey{Name: name}, &role))
		var parts rbacv1.ClusterRoleList
		check(s.t, s.Client.List(s.t.Context(), &parts, client.MatchingLabels(role.AggregationRule.ClusterRoleSelectors[0].MatchLabels)))
		role.Rules = nil
		for _, part := range parts.Items {
			role.Rules = append(role.Rules, part.Rules...)
		}
		check(s.t, s.Client.Update(s.t.Context(), &role))
	}
}

func TestANamespaceAdminInstalls(t *testing.T) {
	s := newSite(t, harness.Require(t, "helm"))
	check(t, s.make("install"))
	s.aggregateRoles()
	values := func(namespace string, more ...string) []string {
		return append([]string{"queuemodel", chart, "-n", namespace, "--set", "watch.namespaces={" + namespace + "},prometheus.url=" + s.prometheus.URL,
			"--set", "crds.install=false,rbac.aggregate=false,metrics.secure=false"}, more...)
	}
	// owner makes a namespace with a workload, and returns Helm's install as one who has only the role admin in it.
	owner := func(namespace string) func(more ...string) error {
		s.createRestrictedNamespace(namespace)
		s.createWorkload(namespace)
		kubeconfig, err := s.ServiceAccountKubeconfig(namespace, "owner")
		check(t, err)
		s.kubectl("create", "rolebinding", "owner", "-n", namespace, "--clusterrole=admin", "--serviceaccount="+namespace+":owner")
		s.awaitOwnerMay(namespace, "create", "roles")
		return func(more ...string) error {
			_, err := run([]string{"KUBECONFIG=" + kubeconfig}, s.tools.Path("helm"), append([]string{"upgrade", "--install"}, values(namespace, more...)...)...)
			return err
		}
	}
	scales := func(namespace string) {
		deployment := s.operatorDeployment(namespace)
		operator := s.startPod(deployment)
		s.awaitReplicas(namespace, 13)
		s.requireLeastAccess(deployment, namespace)
		s.stop(operator)
	}

	// With roles that a cluster administrator applies.
	check(t, owner("search")("--set", "rbac.create=false"))
	roles, err := run(nil, s.tools.Path("helm"), append([]string{"template"}, values("search", "--show-only", "templates/rbac.yaml")...)...)
	check(t, err)
	_, err = s.KubectlWithInput(roles, "apply", "-f", "-")
	check(t, err)
	scales("search")

	// With roles of their own, once that is delegated.
	install, narrowed := owner("shop"), []string{"--set", "rbac.scalable={deployments.apps,statefulsets.apps}"}
	if err := install(narrowed...); err == nil || !strings.Contains(err.Error(), "not currently held") {
		t.Fatalf("before the delegation: %v", err)
	}
	s.kubectl("apply", "-f", "../../config/delegation/role.yaml")
	s.aggregateRoles()
	s.awaitOwnerMay("shop", "patch", "queuemodels", "--subresource=status")
	check(t, install(narrowed...))
	scales("shop")
	if s.operatorMay(s.operatorDeployment("shop"), "update", "replicasets", "--subresource=scale", "-n", "shop") {
		t.Error("the operator may scale a kind that is not listed")
	}
}

// awaitOwnerMay waits until the service account owner may do something in its namespace.
func (s *site) awaitOwnerMay(namespace string, action ...string) {
	s.t.Helper()
	local.Eventually(s.t, func() error {
		_, err := s.Kubectl(append([]string{"auth", "can-i", "-n", namespace, "--as", "system:serviceaccount:" + namespace + ":owner"}, action...)...)
		return err
	})
}
