package main

import (
	"context"
	"fmt"
	"net/http"
	"os"
	"path/filepath"

	"golang.org/x/sync/errgroup"
	"k8s.io/client-go/rest"

	"github.com/queuemodel/queuemodel/test/harness/local"
)

// profile saves where the operator and the API server spend CPU time, and what the operator allocates and keeps.
func (b *bench) profile(ctx context.Context, dir string) error {
	if err := os.MkdirAll(dir, 0o750); err != nil {
		return err
	}
	admin, err := rest.HTTPClientFor(b.cluster.Config)
	if err != nil {
		return err
	}
	save := func(name string, client *http.Client, url string) error {
		profile, err := local.Get(ctx, client, url)
		if err != nil {
			return err
		}
		return os.WriteFile(filepath.Join(dir, fmt.Sprintf("%s-%d.prof", name, b.size)), profile, 0o600)
	}
	var together errgroup.Group
	together.Go(func() error { return save("cpu", http.DefaultClient, b.pprofURL+"profile?seconds=30") })
	together.Go(func() error { return save("garbage", http.DefaultClient, b.pprofURL+"allocs?seconds=30") })
	together.Go(func() error { return save("apiserver", admin, b.cluster.Config.Host+"/debug/pprof/profile?seconds=30") })
	if err := together.Wait(); err != nil {
		return err
	}
	// This one forces a collection, which the others must not see.
	return save("heap", http.DefaultClient, b.pprofURL+"heap?gc=1")
}
