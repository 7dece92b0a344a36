//go:build e2e

package e2e

import (
	"encoding/json"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"testing"

	"github.com/queuemodel/queuemodel/test/harness/local"
)

// broker is a real message broker on loopback.
type broker struct{ url, metricsAddress string }

func port(t *testing.T, address string) string {
	t.Helper()
	_, port, err := net.SplitHostPort(address)
	must(t, err)
	return port
}

// startRabbitMQ starts a node with these virtual hosts, which shares neither a file nor a port with an installed one.
func startRabbitMQ(t *testing.T, vhosts ...string) broker {
	dir, amqp, metrics := t.TempDir(), freeAddress(t), freeAddress(t)
	path := func(name string) string { return filepath.Join(dir, name) }
	for name, content := range map[string]string{
		"env.conf":         "",
		"plugins":          "[rabbitmq_prometheus].",
		"definitions.json": rabbitDefinitions(t, vhosts),
		// The gauges are refreshed every 5 s by default, which is scaled down with the scrape interval and the window.
		"rabbitmq.conf": fmt.Sprintf(`
listeners.tcp.1 = %s
prometheus.tcp.ip = 127.0.0.1
prometheus.tcp.port = %s
collect_statistics_interval = 100
load_definitions = %s
`, amqp, port(t, metrics), path("definitions.json")),
	} {
		must(t, os.WriteFile(path(name), []byte(content), 0o600))
	}

	// Left to itself, Erlang starts a port mapper that listens everywhere and outlives it.
	mapperAddress := freeAddress(t)
	erlang := []string{
		"HOME=" + dir, "ERL_EPMD_PORT=" + port(t, mapperAddress), "ERL_EPMD_ADDRESS=127.0.0.1",
		"ERL_AFLAGS=-start_epmd false -kernel inet_dist_use_interface {127,0,0,1} +sbwt none +sbwtdcpu none +sbwtdio none",
	}
	mapper, err := local.Command{Path: debian(t, "/usr/bin/epmd"), Env: erlang, Log: path("epmd.log")}.Start()
	must(t, err)
	t.Cleanup(mapper.Kill)
	awaitListener(t, mapperAddress)

	serve(t, local.Command{
		// The script in /usr/sbin would change to the package's user and directories.
		Path: debian(t, "/usr/lib/rabbitmq/bin/rabbitmq-server"), Log: path("log"),
		// Its syslog client opens a socket even when unused.
		Args: []string{"-noinput", "-syslog", "protocol", "{rfc3164,udp,[{ip,{127,0,0,1}}]}"},
		Env: append(erlang,
			"RABBITMQ_ALLOW_INPUT=true", // the script then becomes the server, so that killing it leaves nothing
			"RABBITMQ_NODENAME=e2e@localhost", "RABBITMQ_DIST_PORT="+port(t, freeAddress(t)),
			"RABBITMQ_CONF_ENV_FILE="+path("env.conf"), "RABBITMQ_CONFIG_FILE="+path("rabbitmq.conf"),
			"RABBITMQ_CONFIG_FILES="+path("conf.d"), "RABBITMQ_ADVANCED_CONFIG_FILE="+path("advanced.config"),
			"RABBITMQ_ENABLED_PLUGINS_FILE="+path("plugins"), "RABBITMQ_MNESIA_BASE="+path("data"),
			"RABBITMQ_LOG_BASE="+dir, "RABBITMQ_LOGS=-",
		),
	}, "http://"+metrics+"/metrics")
	awaitListener(t, amqp)
	return broker{"amqp://e2e:e2e@" + amqp, metrics}
}

func awaitListener(t *testing.T, address string) {
	t.Helper()
	local.Eventually(t, func() error {
		connection, err := net.Dial("tcp", address)
		if err != nil {
			return err
		}
		return connection.Close()
	})
}

func rabbitDefinitions(t *testing.T, vhosts []string) string {
	type object = map[string]any
	var names, permissions []object
	for _, vhost := range vhosts {
		names = append(names, object{"name": vhost})
		permissions = append(permissions, object{"user": "e2e", "vhost": vhost, "configure": ".*", "write": ".*", "read": ".*"})
	}
	definitions, err := json.Marshal(object{
		"users": []object{{"name": "e2e", "password": "e2e", "tags": ""}}, "vhosts": names, "permissions": permissions,
	})
	must(t, err)
	return string(definitions)
}

// startNATS starts a server with JetStream, and its exporter.
func (s *site) startNATS() broker {
	t, dir := s.t, s.t.TempDir()
	clients, monitor, metrics := freeAddress(t), freeAddress(t), freeAddress(t)
	serve(t, local.Command{
		Path: debian(t, "/usr/sbin/nats-server"), Log: filepath.Join(dir, "server.log"),
		Args: []string{"--addr=127.0.0.1", "--port=" + port(t, clients), "--http_port=" + port(t, monitor), "--jetstream", "--store_dir=" + dir},
	}, "http://"+monitor+"/healthz")
	awaitListener(t, clients)
	serve(t, local.Command{
		Path: s.tools.Path("prometheus-nats-exporter"), Log: filepath.Join(dir, "exporter.log"),
		Args: []string{"-addr=127.0.0.1", "-port=" + port(t, metrics), "-jsz=all", "http://" + monitor},
	}, "http://"+metrics+"/metrics")
	return broker{"nats://" + clients, metrics}
}
