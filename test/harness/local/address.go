package local

import (
	"context"
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"net/http"
	"sync"
)

// Ports come from below the range that the kernel gives to outgoing connections, so that none is taken while its
// server restarts.
const firstPort, portCount = 20000, 10000

var claims struct {
	sync.Mutex
	held []net.PacketConn
}

// FreeAddress returns a loopback host:port for a child to listen on. This process holds the UDP port of the same number
// until it ends, which keeps test processes that run side by side from choosing the same one.
func FreeAddress() (string, error) {
	var err error
	for range 100 {
		address := fmt.Sprintf("127.0.0.1:%d", firstPort+rand.IntN(portCount))
		if err = claim(address); err == nil {
			return address, nil
		}
	}
	return "", fmt.Errorf("find a free loopback port: %w", err)
}

func claim(address string) error {
	held, err := net.ListenPacket("udp", address)
	if err != nil {
		return err
	}
	claims.Lock()
	claims.held = append(claims.held, held)
	claims.Unlock()
	listener, err := net.Listen("tcp", address)
	if err != nil {
		return err
	}
	return listener.Close()
}

// Get returns the body at url. Any status but 2xx is an error.
func Get(ctx context.Context, client *http.Client, url string) ([]byte, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, url, nil)
	if err != nil {
		return nil, err
	}
	return send(client, request)
}

// Call sends a request without a body, for its effect. Any status but 2xx is an error.
func Call(ctx context.Context, method, url string) error {
	request, err := http.NewRequestWithContext(ctx, method, url, nil)
	if err == nil {
		_, err = send(http.DefaultClient, request)
	}
	return err
}

func send(client *http.Client, request *http.Request) ([]byte, error) {
	response, err := client.Do(request)
	if err != nil {
		return nil, err
	}
	defer func() { _ = response.Body.Close() }()
	body, err := io.ReadAll(response.Body)
	if err == nil && response.StatusCode/100 != 2 {
		err = fmt.Errorf("%s answered %s: %.500s", request.URL, response.Status, body)
	}
	return body, err
}
