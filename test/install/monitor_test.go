package install_test

import (
	"net/http"
	"strings"
	"testing"

	"k8s.io/client-go/transport"

	"github.com/queuemodel/queuemodel/test/harness"
	"github.com/queuemodel/queuemodel/test/harness/local"
)

func TestAServiceMonitorCanTakeItsTokenFromASecret(t *testing.T) {
	s := newSite(t, harness.Require(t, "helm"))
	s.installMonitoringCRDs()
	s.createRestrictedNamespace(systemNamespace)
	// The controller that would fill the Secret does not run here.
	account, err := s.ServiceAccountConfig(systemNamespace, "scraper")
	check(t, err)
	s.kubectl("create", "secret", "generic", "scraper-token", "-n", systemNamespace, "--from-literal=token="+account.BearerToken)
	s.helm("install", "queuemodel", chart, "-n", systemNamespace, "--set", "prometheus.url="+s.prometheus.URL,
		"--set", "serviceMonitor.enabled=true,metrics.readers[0].namespace="+systemNamespace+",metrics.readers[0].name=scraper",
		"--set", "serviceMonitor.authorization.credentials.name=scraper-token,serviceMonitor.authorization.credentials.key=token")

	endpoint := func(path string) string {
		return s.kubectl("get", "servicemonitors", "-n", systemNamespace, "-o", "jsonpath={.items[0].spec.endpoints[0]"+path+"}")
	}
	if whole := endpoint(""); strings.Contains(whole, `File"`) {
		t.Errorf("OpenShift refuses an endpoint that names a file: %s", whole)
	}
	token := s.secret(systemNamespace, endpoint(".authorization.credentials.name"))[endpoint(".authorization.credentials.key")]
	scraper := &http.Client{Transport: transport.NewBearerAuthRoundTripper(string(token),
		&http.Transport{TLSClientConfig: s.serviceMonitorTrust(systemNamespace), DisableKeepAlives: true})}
	operator := s.startPod(s.operatorDeployment(systemNamespace))
	local.Eventually(t, func() error {
		_, err := local.Get(t.Context(), scraper, "https://"+operator.addresses["metrics"]+"/metrics")
		return err
	})
	s.stop(operator)
}
