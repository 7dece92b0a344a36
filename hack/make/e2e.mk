.PHONY: e2e
e2e: $(CLUSTER_TOOLS) $(BIN)/prometheus-nats-exporter $(BIN)/sample-app build ## Run the binary among real peers and crashes (after hack/install-e2e-packages.sh).
	$(TOOLS_ENV) go test -tags e2e -count 1 -parallel 4 -timeout 30m -v ./test/e2e
	$(TOOLS_ENV) go test -tags e2e -count 1 -timeout 30m ./internal/metrics
