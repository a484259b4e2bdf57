package packtest

import (
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/relayd/relayd/internal/yamlfile"
)

// A role is a column of a matrix. Its variables include subject, id and role.
type role struct {
	name      string
	variables map[string]string
}

func (r reader) role(key, value *yaml.Node) (role, error) {
	variables := map[string]string{"subject": value.Value}
	if value.Kind == yaml.MappingNode {
		err := r.Each(value, func(key, value *yaml.Node) (err error) {
			variables[key.Value], err = r.Scalar(value)
			return err
		})
		if err != nil {
			return role{}, err
		}
	}
	subject, err := r.subject(variables["subject"])
	if err != nil {
		return role{}, r.Errorf(value, "subject: %w", err)
	}
	all := map[string]string{"id": subject.ID, "role": key.Value}
	maps.Copy(all, variables)
	return role{name: key.Value, variables: all}, nil
}

var variable = regexp.MustCompile(`\$(\$|\w+|\{\w+\})`)

// An expansion puts a role's variables into text. $$ is a dollar sign.
type expansion struct {
	role
	used    bool
	missing error
}

func (x *expansion) text(text string) string {
	return variable.ReplaceAllStringFunc(text, func(match string) string {
		if match == "$$" {
			return "$"
		}
		value, ok := x.variables[strings.Trim(match, "${}")]
		if x.used = true; !ok {
			x.missing = fmt.Errorf("the role %s has no variable %s; it has %s", x.name, match, strings.Join(slices.Sorted(maps.Keys(x.variables)), ", "))
		}
		return value
	})
}

func (x *expansion) object(members map[string]any) map[string]any {
	expanded := make(map[string]any, len(members))
	for name, member := range members {
		expanded[name] = x.value(member)
	}
	return expanded
}

func (x *expansion) value(value any) any {
	switch v := value.(type) {
	case string:
		return x.text(v)
	case map[string]any:
		return x.object(v)
	case []any:
		list := make([]any, len(v))
		for i, item := range v {
			list[i] = x.value(item)
		}
		return list
	}
	return value
}

// eventsFor reads a list of events. One that uses variables is repeated for each role that has them all.
func (r reader) eventsFor(roles []role, list *yaml.Node) ([]writtenEvent, error) {
	var events []writtenEvent
	for _, node := range yamlfile.Items(list) {
		written, err := r.event(node)
		if err != nil {
			return nil, err
		}
		before := len(events)
		for _, role := range roles {
			x, e := expansion{role: role}, written
			if e.members = x.object(written.members); x.missing != nil {
				err = x.missing
				continue
			}
			if events = append(events, e); !x.used {
				break
			}
		}
		if len(events) == before {
			return nil, r.Errorf(node, "no role has all of the event's variables: %w", err)
		}
	}
	return events, nil
}
