// Package e2e runs the real binary among real peers: HAProxy, brokers and instrumented services, older and other Prometheus
// servers, a second operator, and servers that crash. Its tests need the build tag e2e and Debian's packages; `make e2e`
// runs them.
package e2e
