package config

import (
	"errors"
	"fmt"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"go.yaml.in/yaml/v3"

	"github.com/relayd/relayd/internal/textfile"
)

// Text returns a single value as it is spelled, with ${NAME} and ${file:PATH} filled in.
func (v Value) Text() (string, error) {
	switch {
	case v.node.Kind != yaml.ScalarNode:
		return "", v.Errorf("want a single value; put it in quotes if it starts with [ or {")
	case v.node.Tag == "!!null":
		return "", v.Errorf("has no value")
	case !strings.HasPrefix(v.node.Tag, "!!"):
		return "", v.Errorf("YAML reads a leading ! as a tag; put the value in quotes")
	}
	text, err := expand(v.node.Value)
	return text, v.Blame(err)
}

// Texts returns a list of single values. One value is a list of one.
func (v Value) Texts() ([]string, error) {
	items := []*yaml.Node{v.node}
	if v.node.Kind == yaml.SequenceNode {
		items = v.node.Content
	}
	texts := make([]string, len(items))
	for i, item := range items {
		var err error
		if texts[i], err = v.child(v.path, item.Line, item).Text(); err != nil {
			return nil, err
		}
	}
	return texts, nil
}

var (
	reference    = regexp.MustCompile(`\$\$\{|\$\{[^}]*\}?`)
	variableName = regexp.MustCompile(`^[A-Za-z_]\w*$`)
)

// expand runs after the YAML is parsed and once only, so no secret is ever read as syntax.
func expand(text string) (expanded string, err error) {
	expanded = reference.ReplaceAllStringFunc(text, func(match string) string {
		if match == "$${" {
			return "${"
		}
		value, lookErr := lookUp(match)
		if err == nil {
			err = lookErr
		}
		return value
	})
	return expanded, err
}

// lookUp refuses an empty value, which is nearly always a secret that was not mounted.
func lookUp(match string) (string, error) {
	name, closed := strings.CutSuffix(match[len("${"):], "}")
	path, isFile := strings.CutPrefix(name, "file:")
	switch {
	case !closed || !isFile && !variableName.MatchString(name):
		return "", errors.New("want ${NAME} or ${file:PATH}; write $${ for a literal ${")
	case !isFile && os.Getenv(name) == "":
		return "", fmt.Errorf("the variable %s is not set, or is empty", name)
	case !isFile:
		return os.Getenv(name), nil
	}
	raw, err := os.ReadFile(path)
	if err != nil {
		return "", err
	}
	text, err := textfile.Decode(raw)
	if err != nil {
		return "", fmt.Errorf("%s: %w", path, err)
	}
	if text = strings.TrimRight(text, "\n"); text == "" {
		return "", fmt.Errorf("the file %s is empty", path)
	}
	return text, nil
}

// Parsed reads a single value that is not empty, through a parser.
func Parsed[T any](to *T, parse func(string) (T, error)) Reader {
	return func(v Value) error {
		text, err := v.Text()
		if err != nil {
			return err
		}
		if text == "" {
			return v.Errorf("cannot be empty")
		}
		*to, err = parse(text)
		return v.Blame(err)
	}
}

// String reads text.
func String(to *string) Reader {
	return Parsed(to, func(text string) (string, error) { return text, nil })
}

// Strings reads one or more texts.
func Strings(to *[]string) Reader {
	return func(v Value) (err error) {
		if *to, err = v.Texts(); err == nil && (len(*to) == 0 || slices.Contains(*to, "")) {
			err = v.Errorf("cannot be empty")
		}
		return err
	}
}

// OneOf reads one of a few words.
func OneOf(to *string, words ...string) Reader {
	return Parsed(to, func(text string) (string, error) {
		if !slices.Contains(words, text) {
			return "", fmt.Errorf("want one of %s; got %+q", strings.Join(words, ", "), text)
		}
		return text, nil
	})
}

// Int reads a whole number within bounds.
func Int(to *int, least, most int) Reader {
	return Parsed(to, func(text string) (int, error) {
		n, err := strconv.Atoi(text)
		if err != nil || n < least || n > most {
			return 0, fmt.Errorf("want a whole number from %d to %d; got %q", least, most, text)
		}
		return n, nil
	})
}

// Duration reads a span of time with a lower bound.
func Duration(to *time.Duration, least time.Duration) Reader {
	return Parsed(to, func(text string) (time.Duration, error) {
		d, err := time.ParseDuration(text)
		if err != nil || d < least {
			return 0, fmt.Errorf("want a duration with its unit, such as 250ms or 10s, of at least %s; got %q", least, text)
		}
		return d, nil
	})
}

// Bool reads true or false.
func Bool(to *bool) Reader { return Parsed(to, parseBool) }

func parseBool(text string) (bool, error) {
	switch strings.ToLower(text) {
	case "true", "yes", "on", "1":
		return true, nil
	case "false", "no", "off", "0":
		return false, nil
	}
	return false, fmt.Errorf("want true or false; got %q", text)
}
