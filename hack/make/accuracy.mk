.PHONY: accuracy
accuracy: ## Check the approximate queue models against simulation and docs/models.md (about 5 CPU-minutes).
	go run ./hack/accuracy $(ACCURACY_FLAGS)
