package adopt

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"regexp"
	"strings"
	"unicode"

	"go.yaml.in/yaml/v3"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/queuemodel/queuemodel/api/v1alpha1"
	"github.com/queuemodel/queuemodel/internal/manifest"
)

// Draft is a QueueModel in Recommend mode, with notes on where its values came from.
type Draft struct {
	Model *v1alpha1.QueueModel
	Notes

	spec *v1alpha1.QueueModelSpec
}

// Notes are in the order in which they are shown.
type Notes []Note

// Note is a remark on one field.
type Note struct {
	// Path is the field, such as spec.queue.routing. If the draft lacks it, the note stands at the block that would hold it.
	Path, Text string
	// Review is true for a guess that a person must check.
	Review bool
}

func newDraft(w *workload) *Draft {
	model := &v1alpha1.QueueModel{
		TypeMeta:   metav1.TypeMeta{APIVersion: v1alpha1.GroupVersion.String(), Kind: "QueueModel"},
		ObjectMeta: metav1.ObjectMeta{Name: w.name, Namespace: w.namespace},
		Spec:       v1alpha1.QueueModelSpec{ScaleTargetRef: v1alpha1.ScaleTargetRef{Name: w.name}, Mode: v1alpha1.ModeRecommend},
	}
	if ref := &model.Spec.ScaleTargetRef; w.kind != deploymentKind {
		ref.APIVersion, ref.Kind = w.kind.ToAPIVersionAndKind()
	}
	return &Draft{Model: model, spec: &model.Spec}
}

func (n *Notes) note(path, format string, args ...any) {
	// Notes quote label values and queries, which must neither end a comment nor steer a terminal.
	words := strings.FieldsFunc(fmt.Sprintf(format, args...), func(r rune) bool { return r == ' ' || !unicode.IsPrint(r) })
	*n = append(*n, Note{Path: path, Text: strings.Join(words, " ")})
}

func (n *Notes) review(path, format string, args ...any) {
	n.note(path, format, args...)
	(*n)[len(*n)-1].Review = true
}

// try makes a change to the spec, and takes it back if admission refuses the result.
func (d *Draft) try(change func()) error {
	before := d.spec.DeepCopy()
	change()
	err := d.admit()
	if err != nil {
		*d.spec = *before
	}
	return err
}

// admit checks the draft as the API server would.
func (d *Draft) admit() error {
	text, err := json.Marshal(d.Model)
	if err == nil {
		_, err = manifest.Parse(string(text))
	}
	if invalid, ok := errors.AsType[*manifest.InvalidError](err); ok {
		return errors.New(strings.Join(invalid.Problems, "; "))
	}
	return err
}

// YAML returns the manifest with each note as a comment above its field.
func (d *Draft) YAML() ([]byte, error) {
	// By way of JSON, the fields keep the names and the order of the API's types.
	text, err := json.Marshal(d.Model)
	if err != nil {
		return nil, err
	}
	var document yaml.Node
	if err := yaml.Unmarshal(text, &document); err != nil {
		return nil, err
	}
	root := document.Content[0]
	// TypeMeta has kind before apiVersion.
	root.Content[0], root.Content[1], root.Content[2], root.Content[3] = root.Content[2], root.Content[3], root.Content[0], root.Content[1]
	root.HeadComment = "Drafted by queuemodel init. Check each line marked REVIEW before you rely on its numbers."
	keys := map[string]*yaml.Node{}
	restyle(root, "", keys)
	for _, note := range d.Notes {
		path := strings.Split(note.Path, ".")
		for keys[strings.Join(path, ".")] == nil {
			path = path[:len(path)-1]
		}
		key := keys[strings.Join(path, ".")]
		key.HeadComment = strings.TrimSpace(key.HeadComment + "\n" + note.comment(lineWidth-2*(len(path)-1)))
	}

	var out bytes.Buffer
	encoder := yaml.NewEncoder(&out)
	encoder.SetIndent(2)
	if err := encoder.Encode(root); err != nil {
		return nil, err
	}
	err = encoder.Close()
	return out.Bytes(), err
}

// oldBoolean matches the words that kubectl's YAML 1.1 reads as booleans, and that this encoder would leave unquoted.
var oldBoolean = regexp.MustCompile(`(?i)^(y|n|yes|no|on|off)$`)

// restyle puts the node in block style, and gathers the key of each field by its path. In a list, the first item has it.
func restyle(node *yaml.Node, path string, keys map[string]*yaml.Node) {
	if !oldBoolean.MatchString(node.Value) {
		node.Style = 0
	}
	for i, child := range node.Content {
		childPath := path
		if node.Kind == yaml.MappingNode {
			childPath = strings.TrimPrefix(path+"."+node.Content[i-i%2].Value, ".")
			if keys[childPath] == nil {
				keys[childPath] = child
			}
		}
		restyle(child, childPath, keys)
	}
}

// lineWidth leaves room for a comment's mark within 100 columns.
const lineWidth = 98

func (n Note) comment(width int) string {
	var lines []string
	line := "#"
	if n.Review {
		line += " REVIEW:"
	}
	for word := range strings.FieldsSeq(n.Text) {
		if len(line)+len(word) > width && line != "#" {
			lines, line = append(lines, line), "#"
		}
		line += " " + word
	}
	return strings.Join(append(lines, line), "\n")
}
