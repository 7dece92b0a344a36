package main

import (
	"context"
	"net"

	grpcprom "github.com/grpc-ecosystem/go-grpc-middleware/providers/prometheus"
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promhttp"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/health"
	"google.golang.org/grpc/health/grpc_health_v1"
	"google.golang.org/grpc/interop/grpc_testing"
	"google.golang.org/grpc/status"
)

// service borrows gRPC's own test service, which needs no generated code here.
type service struct {
	grpc_testing.UnimplementedTestServiceServer
	*worker
}

func (s service) EmptyCall(ctx context.Context, empty *grpc_testing.Empty) (*grpc_testing.Empty, error) {
	if err := s.work(ctx); err != nil {
		return nil, status.Error(codes.Unavailable, err.Error())
	}
	return empty, nil
}

// startGRPC serves one unary call and the health service behind go-grpc-middleware.
func startGRPC(ctx context.Context, p *pod) (sender, error) {
	metrics := grpcprom.NewServerMetrics(grpcprom.WithServerHandlingTimeHistogram())
	prometheus.MustRegister(metrics)
	p.mux.Handle("GET /metrics", promhttp.Handler())
	server := grpc.NewServer(grpc.UnaryInterceptor(metrics.UnaryServerInterceptor()))
	grpc_testing.RegisterTestServiceServer(server, service{worker: p.worker})
	grpc_health_v1.RegisterHealthServer(server, health.NewServer())
	if p.initialize {
		metrics.InitializeMetrics(server)
	}
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return nil, err
	}
	go func() { exitOn(server.Serve(listener)) }()

	connection, err := grpc.NewClient("passthrough:///"+listener.Addr().String(), grpc.WithTransportCredentials(insecure.NewCredentials()))
	if err != nil {
		return nil, err
	}
	go pace(ctx, p.probes, func() {
		_, err := grpc_health_v1.NewHealthClient(connection).Check(ctx, &grpc_health_v1.HealthCheckRequest{})
		exitOn(err)
	})
	return func(ctx context.Context) error {
		_, err := grpc_testing.NewTestServiceClient(connection).EmptyCall(ctx, &grpc_testing.Empty{})
		if p.failing.Load() && status.Code(err) == codes.Unavailable {
			return nil
		}
		return err
	}, nil
}
