package main

import (
	"context"
	"encoding/json"
	"errors"
	"os"
	"sync/atomic"
	"time"
)

// maxOpen keeps requests that hang from using up the file descriptors.
const maxOpen = 2000

// pace calls send at an even rate until ctx ends, each time on a goroutine of its own. Each time is set from the one
// before, not from the clock, so a busy machine does not lower the rate.
func pace(ctx context.Context, rate float64, send func()) {
	if rate <= 0 {
		<-ctx.Done()
		return
	}
	var open atomic.Int32
	for due := time.Now(); ctx.Err() == nil; due = due.Add(time.Duration(float64(time.Second) / rate)) {
		time.Sleep(time.Until(due))
		if open.Load() < maxOpen {
			open.Add(1)
			go func() {
				defer open.Add(-1)
				send()
			}()
		}
	}
}

var errFailing = errors.New("told to fail")

// worker does the work behind every kind of server and consumer.
type worker struct {
	record           record
	takes            time.Duration
	failing, hanging atomic.Bool
}

func (w *worker) work(ctx context.Context) error {
	switch {
	case w.failing.Load():
		w.record.add(failed, 0)
		return errFailing
	case w.hanging.Load():
		<-ctx.Done()
		return ctx.Err()
	}
	start := time.Now()
	time.Sleep(w.takes)
	w.record.add(done, time.Since(start)) // as measured, since timers run late
	return nil
}

type eventKind string

const (
	sent   eventKind = "sent"
	done   eventKind = "done"
	failed eventKind = "failed"
)

// record is the truth that a test compares the operator's reading with. It passes through no instrumentation.
type record struct{ file *os.File }

func (r record) add(kind eventKind, took time.Duration) {
	exitOn(json.NewEncoder(r.file).Encode(struct {
		Kind eventKind     `json:"kind"`
		At   time.Time     `json:"at"`
		Took time.Duration `json:"took,omitempty"`
	}{kind, time.Now(), took}))
}
