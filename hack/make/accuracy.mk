.PHONY: accuracy
accuracy: ## Check the approximate queue models against simulation (about 5 CPU-minutes).
	go run ./hack/accuracy $(ACCURACY_FLAGS)
