.PHONY: bench-traces
bench-traces: ## Print the published backtests as Markdown: TRACES=dir [PARTS=standard,later,plain,constant,requests,variations,patterns,tune] [ONLY=names] [SEEDS=1] [PEER_CACHE=dir] [CHART=file.svg] [ARGS=-peers-only].
	@go run ./hack/benchtraces -traces '$(TRACES)' -cache '$(PEER_CACHE)' -chart '$(CHART)' -only '$(ONLY)' \
		$(if $(PARTS),-parts '$(PARTS)') $(if $(SEEDS),-seeds '$(SEEDS)') $(ARGS)

.PHONY: bench-services
bench-services: ## Replay services that declare no queue against a tuned HPA: TRACES=dir [PEER_CACHE=dir] [ONLY=text] [ARGS='-random 12 -seed 2'].
	@go run ./hack/benchservices -traces '$(TRACES)' -cache '$(PEER_CACHE)' -only '$(ONLY)' $(ARGS)

.PHONY: bench-backtest
bench-backtest: ## Measure the simulator against its random numbers, and a replay against one ten times as long.
	go test -run '^$$' -bench . ./internal/simulate ./internal/backtest
