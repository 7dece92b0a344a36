.PHONY: accuracy
accuracy: ## Check the approximate queue models against simulation and docs/models.md (about 3 CPU-minutes).
	go run ./hack/accuracy $(ACCURACY_FLAGS)

.PHONY: fit-models
fit-models: ## Fit the constants of the approximate queue models to the committed cases (under a CPU-minute).
	go run ./hack/fitmodels $(FIT_FLAGS)
