# Tools are built from the pinned modules under hack/tools. Those share library versions with the root module, so that
# one build cache serves all. A stamp named after a module's checksum rebuilds its tools only when the pins change.
stamp = $(BIN)/.pins-$(1)-$(firstword $(shell cksum < hack/tools/$(1)/go.mod))

$(BIN)/.pins-%:
	@mkdir -p $(BIN) && rm -f $(BIN)/.pins-$(firstword $(subst -, ,$*))-* && touch $@

# tool(name, module, package, build flags, linker flags)
define tool
$(BIN)/$(1): $(call stamp,$(2))
	@hack/build-tool.sh $(1) -C hack/tools/$(2) $(4) -ldflags '-s -w $(5)' -o $$@ $(3)
endef

# Unstamped, the API server reports v0.0.0-master, and clients refuse it.
KUBE_VERSION := $(shell awk '$$1 == "k8s.io/kubernetes" {print $$2}' hack/tools/kubernetes/go.mod)
KUBE_STAMP := $(foreach package,k8s.io/component-base/version k8s.io/client-go/pkg/version,\
	-X $(package).gitVersion=$(KUBE_VERSION) -X $(package).gitMajor=1 -X $(package).gitMinor=$(word 2,$(subst ., ,$(KUBE_VERSION))))
HELM_VERSION := $(shell awk '$$1 == "helm.sh/helm/v4" {print $$2}' hack/tools/deploy/go.mod)

$(eval $(call tool,etcd,kubernetes,go.etcd.io/etcd/server/v3))
$(foreach name,kube-apiserver kubectl kube-controller-manager,\
	$(eval $(call tool,$(name),kubernetes,k8s.io/kubernetes/cmd/$(name),,$(KUBE_STAMP))))
$(foreach name,prometheus promtool,\
	$(eval $(call tool,$(name),prometheus,github.com/prometheus/prometheus/cmd/$(name),-tags remove_all_sd)))
$(eval $(call tool,helm,deploy,helm.sh/helm/v4/cmd/helm,,-X helm.sh/helm/v4/internal/version.version=$(HELM_VERSION)))
$(eval $(call tool,kustomize,deploy,sigs.k8s.io/kustomize/kustomize/v5))
$(eval $(call tool,prometheus-nats-exporter,exporters,github.com/nats-io/prometheus-nats-exporter))
$(eval $(call tool,sample-app,exporters,.))
$(BIN)/sample-app: $(wildcard hack/tools/exporters/*.go)
$(eval $(call tool,controller-gen,generate,sigs.k8s.io/controller-tools/cmd/controller-gen))
$(eval $(call tool,golangci-lint,lint,github.com/golangci/golangci-lint/v2/cmd/golangci-lint))

# Binaries named in the environment are used as they are.
CLUSTER_TOOLS := $(if $(KUBEBUILDER_ASSETS),,$(BIN)/etcd $(BIN)/kube-apiserver $(BIN)/kubectl) $(if $(PROMETHEUS),,$(BIN)/prometheus)
TEST_TOOLS := $(CLUSTER_TOOLS)
TOOLS_ENV = KUBEBUILDER_ASSETS='$(or $(KUBEBUILDER_ASSETS),$(BIN))' PROMETHEUS='$(or $(PROMETHEUS),$(BIN)/prometheus)' \
	QUEUEMODEL_TOOLS='$(BIN)' QUEUEMODEL_REQUIRE_TOOLS=1

.PHONY: tools
tools: $(CLUSTER_TOOLS) ## Put etcd, kube-apiserver, kubectl and prometheus in bin/.
