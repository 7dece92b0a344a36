package main

import (
	"context"

	amqp "github.com/rabbitmq/amqp091-go"
)

// startRabbitMQ declares a classic queue, and gives each consumer a channel of its own with a prefetch of one.
func startRabbitMQ(ctx context.Context, p *pod) (sender, error) {
	connection, err := amqp.Dial(p.broker)
	if err != nil {
		return nil, err
	}
	publisher, err := connection.Channel()
	if err != nil {
		return nil, err
	}
	if _, err := publisher.QueueDeclare(p.queue, false, false, false, false, nil); err != nil {
		return nil, err
	}
	for range p.workers {
		deliveries, err := subscribe(connection, p.queue, p.autoAck)
		if err != nil {
			return nil, err
		}
		go func() {
			for delivery := range deliveries {
				exitOn(p.work(ctx))
				if !p.autoAck {
					exitOn(delivery.Ack(false))
				}
			}
			exitOn(amqp.ErrClosed)
		}()
	}
	return func(ctx context.Context) error {
		return publisher.PublishWithContext(ctx, "", p.queue, false, false, amqp.Publishing{Body: []byte("job")})
	}, nil
}

func subscribe(connection *amqp.Connection, queue string, autoAck bool) (<-chan amqp.Delivery, error) {
	channel, err := connection.Channel()
	if err != nil {
		return nil, err
	}
	if err := channel.Qos(1, 0, false); err != nil {
		return nil, err
	}
	return channel.Consume(queue, "", autoAck, false, false, false, nil)
}
