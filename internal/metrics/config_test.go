package metrics

import (
	"path/filepath"
	"strings"
	"testing"
	"time"
	"unicode/utf16"
)

func TestBadConfigurationIsRefusedByName(t *testing.T) {
	const start = "sources:\n- name: main\n  url: http://127.0.0.1:9090\n  "
	for _, c := range []struct{ text, want string }{
		{"", "no source is defined"},
		{"source: []", "field source not found"},
		{"sources: {name: main}", "line 1"},
		{"sources: [{url: 'http://127.0.0.1'}]", "name must be"},
		{"sources: [null]", "name must be"},
		{"sources: [{name: main}]", "http(s)://"},
		{"sources: [{name: main, url: '127.0.0.1:9090'}]", "http(s)://"},
		{"sources: [{name: main, url: 'file:///metrics'}]", "http(s)://"},
		{"sources: [{name: main, url: 'http://user:s3cr3t%@127.0.0.1'}]", "http(s)://"},
		{"sources: [{name: main, url: 'http://127.0.0.1/api/v1/query'}]", "before /api/v1"},
		{"sources: [{name: default, url: 'http://127.0.0.1'}]", "--prometheus-url already defines"},
		{start + "\n- {name: main, url: 'http://127.0.0.1'}", "used twice"},
		{start + "url: http://127.0.0.1", "already set"},
		{start + "timeuot: 5s", "line 4: field timeuot not found"},
		{start + "tls_config: {ca: a, cafile: b}", "field cafile not found"},
		{start + "timeout: 5", "duration"},
		{start + "timeout: 0s", "timeout must be"},
		{start + "timeout: 1h", "timeout must be"},
		{start + "delay: 2h", "delay must be"},
		{start + "delay: -5s", "duration"},
		{start + "max_concurrent_queries: 0", "max_concurrent_queries"},
		{start + "follow_redirects: true", "follow_redirects"},
		{start + "namespaces: []", "namespaces is empty"},
		{start + "namespaces:", "namespaces is empty"},
		{start + "namespaces: ['a, b']", `"a, b"`},
		{start + "params: {query: [up]}", `"query"`},
		{start + "authorization: s3cr3t", "line 4"},
		{start + "authorization: {credentials: s3cr3t}\n  basic_auth: {username: a}", "at most one"},
		{start + "http_headers: {Authorization: {values: [s3cr3t]}}", "not allowed"},
		{start + "proxy_url: 'http://user:s3cr3t%@127.0.0.1'", "proxy_url"},
		{start + "tls_config: {ca_file: missing.crt}", "missing.crt"},
		{start + "# " + strings.Repeat("x", largestConfig), "larger than"},
	} {
		_, err := NewSources("http://127.0.0.1:9090", writeFile(t, filepath.Join(t.TempDir(), "sources.yaml"), c.text))
		if err == nil || !strings.Contains(err.Error(), c.want) || !strings.Contains(err.Error(), "sources.yaml") || strings.Contains(err.Error(), "s3cr3t") {
			t.Errorf("%.200s\ngot %v, want %q", c.text, err, c.want)
		}
	}
	if _, err := NewSources("prometheus:9090", ""); err == nil || !strings.Contains(err.Error(), "--prometheus-url") {
		t.Errorf("got %v", err)
	}
}

func TestConfigurationAsEditorsSaveIt(t *testing.T) {
	const text = "---\nsources:\n- name: main\n  url: http://127.0.0.1:9090\n  timeout: 3s\n---\n"
	wide := []byte{0xff, 0xfe}
	for _, unit := range utf16.Encode([]rune(text)) {
		wide = append(wide, byte(unit), byte(unit>>8))
	}
	for _, saved := range []string{text, "\ufeff" + text, strings.ReplaceAll(text, "\n", "\r\n"), string(wide)} {
		main := configured(t, saved).byName["main"]
		if main.timeout != 3*time.Second || cap(main.slots) != defaultConcurrency || !main.allows("any") {
			t.Errorf("%q gave %+v", saved, main)
		}
	}
}
