package install_test

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path"
	"regexp"
	"strings"
	"testing"

	"go.yaml.in/yaml/v3"

	"github.com/queuemodel/queuemodel/test/harness"
)

// dialect gives the types of a version of YAML by the plain scalars that have them. The first match holds, and the rest
// is text.
type dialect []struct {
	kind    string
	pattern *regexp.Regexp
}

func whole(pattern string) *regexp.Regexp { return regexp.MustCompile("^(?:" + pattern + ")$") }

const infinityOrNaN = `[-+]?\.(inf|Inf|INF)|\.(nan|NaN|NAN)`

var (
	// yaml11 is the type repository of YAML 1.1, which PyYAML and so Ansible follow.
	yaml11 = dialect{
		{"a boolean", whole(`[yYnN]|yes|Yes|YES|no|No|NO|true|True|TRUE|false|False|FALSE|on|On|ON|off|Off|OFF`)},
		{"an octal number", whole(`[-+]?0[0-7_]+`)},
		{"a number", whole(`[-+]?(0b[01_]+|0x[0-9a-fA-F_]+|0|[1-9][0-9_]*(:[0-5]?[0-9])*)`)},
		{"a number", whole(`([-+]?[0-9][0-9_]*\.[0-9_]*|\.[0-9][0-9_]*)([eE][-+][0-9]+)?|[-+]?[0-9][0-9_]*(:[0-5]?[0-9])+\.[0-9_]*|` + infinityOrNaN)},
		{"a time", whole(`[0-9]{4}-[0-9]{2}-[0-9]{2}|[0-9]{4}-[0-9]{1,2}-[0-9]{1,2}([Tt]|[ \t]+)[0-9]{1,2}:[0-9]{2}:[0-9]{2}.*`)},
		{"a special key", whole(`<<|=`)},
	}
	// yaml12 is the core schema of YAML 1.2.
	yaml12 = dialect{
		{"a boolean", whole(`true|True|TRUE|false|False|FALSE`)},
		{"a number", whole(`0o[0-7]+|0x[0-9a-fA-F]+|[-+]?(\.[0-9]+|[0-9]+(\.[0-9]*)?)([eE][-+]?[0-9]+)?|` + infinityOrNaN)},
	}
)

func (d dialect) read(scalar string) string {
	for _, t := range d {
		if t.pattern.MatchString(scalar) {
			return t.kind
		}
	}
	return "text"
}

// readsAlike names each scalar of a stream that the two versions read differently.
func readsAlike(text string) error {
	var errs []error
	var visit func(*yaml.Node)
	visit = func(node *yaml.Node) {
		if old, core := yaml11.read(node.Value), yaml12.read(node.Value); node.Kind == yaml.ScalarNode && node.Style == 0 && old != core {
			errs = append(errs, fmt.Errorf("line %d: %s is %s in YAML 1.1 and %s in 1.2", node.Line, node.Value, old, core))
		}
		for _, child := range node.Content {
			visit(child)
		}
	}
	for decoder := yaml.NewDecoder(strings.NewReader(text)); ; {
		var document yaml.Node
		if err := decoder.Decode(&document); errors.Is(err, io.EOF) {
			return errors.Join(errs...)
		} else if err != nil {
			return err
		}
		visit(&document)
	}
}

func TestScalarsThatDependOnTheYAMLVersionAreFound(t *testing.T) {
	for _, scalar := range []string{"1e-06", "1.5e3", "on", "no", "y", "0644", "09", "0o17", "1_000", "8:30", "2026-01-01", "="} {
		if readsAlike("a: 1\n---\nb: ["+scalar+"]") == nil {
			t.Errorf("%s passes", scalar)
		}
	}
	if err := readsAlike(`[0, -3, 0.000001, 1.0e-06, "1e-06", 'on', true, null, 1.2.3, 15s, 0x1F]`); err != nil {
		t.Error(err)
	}
}

func TestShippedFilesReadAlikeInYAML11And12(t *testing.T) {
	snippet := regexp.MustCompile("(?ms)^ *```ya?ml\n(.*?)^ *```|<<-?'?EOF'?[^\n]*\n(.*?)^ *EOF")
	repository := os.DirFS("../..")
	for _, root := range []string{"README.md", "charts", "config", "docs", "examples"} {
		checked := 0
		check(t, fs.WalkDir(repository, root, func(name string, _ fs.DirEntry, err error) error {
			if err != nil {
				return err
			}
			var texts []string
			switch path.Ext(name) {
			case ".yaml", ".yml", ".json":
				if path.Dir(name) != chart+"/templates" {
					texts = []string{readFile(t, name)}
				}
			case ".md":
				for _, match := range snippet.FindAllStringSubmatch(readFile(t, name), -1) {
					texts = append(texts, match[1]+match[2])
				}
			}
			for _, text := range texts {
				checked++
				if err := readsAlike(text); err != nil {
					t.Errorf("%s: %v", name, err)
				}
			}
			return nil
		}))
		if checked == 0 {
			t.Errorf("found no YAML in %s", root)
		}
	}
}

// Helm and kustomize write every value anew, whatever its spelling in the files.
func TestRenderedInstallsReadAlikeInYAML11And12(t *testing.T) {
	tools := harness.Require(t, "helm", "kustomize")
	for _, command := range [][]string{
		{"helm", "template", chart, "--set", "serviceMonitor.enabled=true,prometheusRule.enabled=true"},
		{"helm", "template", chart, "-n", "no", "--set-json", `watch.namespaces=["on","1e3","010"]`, "--set", "rbac.scalable={deployments.apps}"},
		{"kustomize", "build", "config/default"},
		{"kustomize", "build", "config/namespaced"},
		{"kustomize", "build", "config/prometheus"},
	} {
		manifests, err := run(nil, tools.Path(command[0]), command[1:]...)
		check(t, err)
		if err := readsAlike(manifests); err != nil {
			t.Errorf("%s: %v", command, err)
		}
	}
}
