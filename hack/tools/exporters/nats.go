package main

import (
	"context"
	"errors"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// startNATS makes a stream with two subjects, and a durable consumer of one of them, from which each worker pulls one
// message at a time. The other subject gets as many messages, so the stream's own count is twice the load.
func startNATS(ctx context.Context, p *pod) (sender, error) {
	connection, err := nats.Connect(p.broker)
	if err != nil {
		return nil, err
	}
	js, err := jetstream.New(connection)
	if err != nil {
		return nil, err
	}
	jobs, others := p.queue+".jobs", p.queue+".others"
	stream, err := js.CreateStream(ctx, jetstream.StreamConfig{Name: p.queue, Subjects: []string{jobs, others}, Storage: jetstream.MemoryStorage})
	if err != nil {
		return nil, err
	}
	consumer, err := stream.CreateConsumer(ctx, jetstream.ConsumerConfig{Durable: p.queue, FilterSubject: jobs})
	if err != nil {
		return nil, err
	}
	for range p.workers {
		go func() {
			for ctx.Err() == nil {
				exitOn(pull(ctx, consumer, p.worker))
			}
		}()
	}
	return func(context.Context) error {
		return errors.Join(connection.Publish(jobs, []byte("job")), connection.Publish(others, []byte("other")))
	}, nil
}

// pull does one job, unless none comes for a while.
func pull(ctx context.Context, consumer jetstream.Consumer, w *worker) error {
	message, err := consumer.Next()
	if errors.Is(err, nats.ErrTimeout) {
		return nil
	}
	if err != nil {
		return err
	}
	if err := w.work(ctx); err != nil {
		return err
	}
	return message.Ack()
}
