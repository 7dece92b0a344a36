package metrics

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"net/url"
	"os"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/prometheus/common/config"
	"github.com/prometheus/common/model"
	"go.yaml.in/yaml/v2"
)

const (
	defaultTimeout       = 10 * time.Second
	longestTimeout       = 5 * time.Minute
	longestDeclaredDelay = time.Hour
	defaultConcurrency   = 16
	highestConcurrency   = 1000
	largestConfig        = 1 << 20
)

// sourceConfig is one entry of the sources file.
type sourceConfig struct {
	Name        string                  `yaml:"name"`
	URL         string                  `yaml:"url"`
	Timeout     model.Duration          `yaml:"timeout"`
	Delay       model.Duration          `yaml:"delay"`
	Params      url.Values              `yaml:"params"`
	Concurrency int                     `yaml:"max_concurrent_queries"`
	Namespaces  []string                `yaml:"namespaces"`
	HTTP        config.HTTPClientConfig `yaml:",inline"`
}

func simpleConfig(address string) sourceConfig {
	return sourceConfig{
		Name:        DefaultSource,
		URL:         address,
		Timeout:     model.Duration(defaultTimeout),
		Concurrency: defaultConcurrency,
		Namespaces:  []string{"*"},
		HTTP:        config.HTTPClientConfig{EnableHTTP2: true},
	}
}

// UnmarshalYAML fills the defaults first. A key with no value then clears its default, so that a list of namespaces which
// a template left empty is refused rather than read as all of them.
func (c *sourceConfig) UnmarshalYAML(unmarshal func(any) error) error {
	type source sourceConfig
	*c = simpleConfig("")
	c.Name = ""
	return unmarshal((*source)(c))
}

// quotedValue matches the piece of a value that the YAML decoder puts in a type error. The value may be a credential.
var quotedValue = regexp.MustCompile("(?s) `.*?`")

func readConfig(file string) ([]sourceConfig, error) {
	f, err := os.Open(file)
	if err != nil {
		return nil, fmt.Errorf("reading the sources file: %w", err)
	}
	defer f.Close() //nolint:errcheck // The file is only read.
	text, err := io.ReadAll(io.LimitReader(f, largestConfig+1))
	if err != nil {
		return nil, fmt.Errorf("reading the sources file: %w", err)
	}
	configs, err := parseConfig(text)
	if is[*url.Error](err) {
		// Its text quotes the URL, password and all.
		return nil, fmt.Errorf("%s: a proxy_url is not a valid URL", file)
	} else if err != nil {
		return nil, fmt.Errorf("%s: %s", file, quotedValue.ReplaceAllString(err.Error(), ""))
	}
	for i := range configs {
		configs[i].HTTP.SetDirectory(filepath.Dir(file))
	}
	return configs, nil
}

func parseConfig(text []byte) ([]sourceConfig, error) {
	if len(text) > largestConfig {
		return nil, errors.New("the file is larger than 1 MiB")
	}
	type sourcesFile struct {
		Sources []sourceConfig `yaml:"sources"`
	}
	var configs []sourceConfig
	decoder := yaml.NewDecoder(bytes.NewReader(text))
	decoder.SetStrict(true)
	for {
		var document sourcesFile
		if err := decoder.Decode(&document); errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return nil, err
		}
		configs = append(configs, document.Sources...)
	}
	if len(configs) == 0 {
		return nil, errors.New("no source is defined; list them under sources, each with a name and a url")
	}
	return configs, nil
}

var (
	sourceName       = regexp.MustCompile(`^[A-Za-z0-9]([A-Za-z0-9._-]{0,62})$`)
	namespacePattern = regexp.MustCompile(`^[a-z0-9*-]+$`)
	reservedParams   = []string{"query", "time", "start", "end", "step"}
)

func (c *sourceConfig) validate() error {
	address, err := url.Parse(c.URL)
	switch {
	case !sourceName.MatchString(c.Name):
		return errors.New("name must be 1 to 63 letters, digits, '.', '_' and '-'")
	case err != nil || (address.Scheme != "http" && address.Scheme != "https") || address.Hostname() == "":
		// The address is not quoted: it may hold a password.
		return errors.New("the URL must have the form http(s)://host[:port][/prefix]")
	case strings.HasSuffix(strings.TrimSuffix(strings.TrimRight(address.Path, "/"), "/query"), "/api/v1"):
		return errors.New("the URL must end before /api/v1")
	case c.Timeout <= 0 || time.Duration(c.Timeout) > longestTimeout:
		return errors.New("timeout must be above 0 and at most 5m")
	case time.Duration(c.Delay) > longestDeclaredDelay:
		return errors.New("delay must be at most 1h")
	case c.Concurrency < 1 || c.Concurrency > highestConcurrency:
		return fmt.Errorf("max_concurrent_queries must be from 1 to %d", highestConcurrency)
	case c.HTTP.FollowRedirects:
		return errors.New("follow_redirects must be false; give the final address as url")
	case len(c.Namespaces) == 0:
		return errors.New("namespaces is empty; list some, or leave the key out to allow all")
	}
	for _, pattern := range c.Namespaces {
		if !namespacePattern.MatchString(pattern) {
			return fmt.Errorf("namespaces: %q is neither a namespace nor a pattern such as team-*", pattern)
		}
	}
	for _, name := range reservedParams {
		if c.Params.Has(name) || address.Query().Has(name) {
			return fmt.Errorf("the parameter %q is set by the operator", name)
		}
	}
	return c.HTTP.Validate()
}

func (s *source) allows(namespace string) bool {
	return slices.ContainsFunc(s.namespaces, func(pattern string) bool {
		matches, _ := path.Match(pattern, namespace) // validate admits no pattern that Match refuses
		return matches
	})
}
