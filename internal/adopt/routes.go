package adopt

import (
	"context"
	"crypto/sha256"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"k8s.io/apimachinery/pkg/runtime/schema"
)

var routeKinds = []schema.GroupVersionKind{
	{Group: "gateway.networking.k8s.io", Version: "v1", Kind: "HTTPRoute"},
	{Group: "gateway.networking.k8s.io", Version: "v1", Kind: "GRPCRoute"},
	{Group: "traefik.io", Version: "v1alpha1", Kind: "IngressRoute"},
	{Group: "traefik.containo.us", Version: "v1alpha1", Kind: "IngressRoute"},
}

// routeObject is a route of the Gateway API, which has rules, or an IngressRoute, which has routes.
type routeObject struct {
	Kind     string
	Metadata struct{ Name string }
	Spec     struct {
		Rules  []struct{ BackendRefs []backend }
		Routes []struct {
			Match    string
			Services []backend
		}
	}
}

type backend struct{ Kind, Namespace, Name string }

func (r *reader) readRoutes(ctx context.Context) (routes []routeObject, _ error) {
	for _, kind := range routeKinds {
		objects, err := r.list(ctx, kind)
		if err != nil {
			return nil, err
		}
		for _, object := range objects {
			// A route that cannot be decoded leads nowhere, and may be another workload's.
			if route := (routeObject{}); convert(object.Object, &route) == nil {
				routes = append(routes, route)
			}
		}
	}
	return routes, nil
}

// route matches names that a proxy gives to the workload's traffic.
type route struct {
	pattern *regexp.Regexp
	// uncertain is true when other workloads may serve some or all of that traffic.
	uncertain bool
}

var notInTraefikName = regexp.MustCompile(`[^a-zA-Z0-9]+`)

// routes lists the certain ones first.
func (w *workload) routes() []route {
	namespace, names := w.namespace, anyOf(w.names())
	// After a hyphen only a port may follow, since a longer name may too.
	ports := []string{"http", "https", "web", "grpc"}
	for _, service := range w.services {
		for _, port := range service.Spec.Ports {
			if port.Name != "" {
				ports = append(ports, port.Name)
			}
		}
	}
	certain, uncertain := []string{
		namespace + `-` + names + `-((https?-)?\d+|` + anyOf(ports) + `)(@\w+)?`, // shop-checkout-80@kubernetes
		`.*-svc-` + namespace + `-` + names + `-\d+@kubernetesgateway`,
		namespace + `_.*_wrr_\d+_` + namespace + `_` + names + `_[^_]+@kubernetescrd`,
		namespace + `[_/](svc_)?` + names + `([_/][^@]*)?`, // shop_svc_checkout_http, shop/checkout/80/da39a3ee5e
		`(.*\|)?` + names + `\.` + namespace + `\.svc\b.*`, // outbound|80||checkout.shop.svc.cluster.local
	}, []string{names + `(@\w+)?`}

	// Envoy Gateway and Traefik's IngressRoute name the route, and not its Service. One that could not be read may
	// still have the workload's name.
	unread := w.names()
	for _, object := range w.routeObjects {
		name := object.Metadata.Name
		unread = slices.DeleteFunc(unread, func(other string) bool { return other == name })
		for i, rule := range object.Spec.Rules {
			cluster := regexp.QuoteMeta(fmt.Sprintf("%s/%s/%s/rule/%d", strings.ToLower(object.Kind), namespace, name, i))
			switch {
			case !slices.ContainsFunc(rule.BackendRefs, w.isBehind):
			case slices.ContainsFunc(rule.BackendRefs, func(b backend) bool { return !w.isBehind(b) }):
				uncertain = append(uncertain, cluster)
			default:
				certain = append(certain, cluster+`(/backend/\d+)?`)
			}
		}
		for i, rule := range object.Spec.Routes {
			// With several Services, each is counted under its own name.
			if len(rule.Services) == 1 && w.isBehind(rule.Services[0]) {
				hashed := fmt.Sprintf("%s-%s-%.10x", namespace, name, sha256.Sum256([]byte(rule.Match)))
				safe := fmt.Sprintf("%s_%s_%d_lb", namespace, name, i)
				certain = append(certain, anyOf([]string{notInTraefikName.ReplaceAllString(hashed, "-"), safe})+"@kubernetescrd")
			}
		}
	}
	if len(unread) > 0 {
		uncertain = append(uncertain,
			`(http|grpc)route/`+namespace+`/`+anyOf(unread)+`/rule/\d+`,
			namespace+`[-_]`+anyOf(unread)+`(-[0-9a-f]{20}|_\d+_lb)@kubernetescrd`)
	}
	return []route{{pattern: whole(strings.Join(certain, "|"))}, {whole(strings.Join(uncertain, "|")), true}}
}

// isBehind reports whether a route's backend is one of the workload's Services.
func (w *workload) isBehind(b backend) bool {
	return (b.Kind == "" || b.Kind == "Service") && (b.Namespace == "" || b.Namespace == w.namespace) && slices.Contains(w.serviceNames(), b.Name)
}
