// Command workload is the program in the pods of a race: `workload server` is a replica, and `workload client` its users.
package main

import (
	"context"
	"errors"
	"log"
	"os"
	"os/signal"
	"syscall"
)

func main() {
	if err := run(os.Args[1:]); err != nil {
		log.Fatal("workload: ", err)
	}
}

func run(args []string) error {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	switch {
	case len(args) > 0 && args[0] == "server":
		return server(ctx, args[1:])
	case len(args) > 0 && args[0] == "client":
		return client(ctx, args[1:])
	}
	return errors.New("the first argument must be server or client")
}
