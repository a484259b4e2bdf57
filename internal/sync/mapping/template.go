package mapping

import (
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/relayd/relayd/internal/fault"
	"github.com/relayd/relayd/internal/sync/event"
	"github.com/relayd/relayd/internal/tuples"
)

// A template is literal text with slots. Its structure is fixed when it is parsed, so no value can
// ever be read as a separator.
type template []piece

// A piece is literal text or, if it has one, an expression.
type piece struct {
	text string
	slot *Expression
}

func parseTemplate(text string, variables []string) (template, error) {
	var t template
	for text != "" {
		literal, rest, hasSlot := strings.Cut(text, "{")
		if strings.Contains(literal, "}") {
			return nil, errors.New("a } has no {")
		}
		if literal != "" {
			t = append(t, piece{text: literal})
		}
		if !hasSlot {
			break
		}
		end := closingBrace(rest)
		if end < 0 {
			return nil, errors.New("a { has no }")
		}
		slot, err := CompileExpression(rest[:end], variables...)
		if err != nil {
			return nil, err
		}
		t, text = append(t, piece{slot: slot}), rest[end+1:]
	}
	return t, nil
}

// closingBrace finds the end of a slot, past the braces and quotes of the CEL inside it.
func closingBrace(text string) int {
	depth, quote := 0, byte(0)
	for i := 0; i < len(text); i++ {
		switch c := text[i]; {
		case quote != 0 && c == '\\':
			i++
		case quote != 0:
			if c == quote {
				quote = 0
			}
		case c == '"', c == '\'':
			quote = c
		case c == '{':
			depth++
		case c == '}' && depth == 0:
			return i
		case c == '}':
			depth--
		}
	}
	return -1
}

// cut splits at the first separator in the literal text.
func (t template) cut(separator string) (before, after template, found bool) {
	for i, p := range t {
		left, right, ok := strings.Cut(p.text, separator)
		if !ok {
			continue
		}
		before = append(before, t[:i]...)
		if left != "" {
			before = append(before, piece{text: left})
		}
		if right != "" {
			after = append(after, piece{text: right})
		}
		return before, append(after, t[i+1:]...), true
	}
	return t, nil, false
}

// constant returns the text of a template that has no slots.
func (t template) constant() (string, bool) {
	switch {
	case len(t) == 0:
		return "", true
	case len(t) == 1 && t[0].slot == nil:
		return t[0].text, true
	}
	return "", false
}

func (t template) is(text string) bool {
	constant, ok := t.constant()
	return ok && constant == text
}

// field names the template's values in an error.
func (t template) field() string {
	var sources []string
	for _, p := range t {
		if p.slot != nil {
			sources = append(sources, p.slot.source)
		}
	}
	return strings.Join(sources, ", ")
}

// fill evaluates the slots. In their values, the bytes in escape are written as %XX.
func (t template) fill(variables map[string]any, escape string) (string, error) {
	text := ""
	for _, p := range t {
		if p.slot == nil {
			text += p.text
			continue
		}
		value, err := p.slot.Evaluate(variables)
		if err != nil {
			return "", err
		}
		part, err := idText(value)
		if err != nil {
			return "", fault.In(p.slot.source, err)
		}
		for _, c := range []byte(escape) {
			part = strings.ReplaceAll(part, string(c), fmt.Sprintf("%%%02X", c))
		}
		text += part
	}
	return text, nil
}

func idText(value any) (string, error) {
	switch v := value.(type) {
	case int64:
		return strconv.FormatInt(v, 10), nil
	case string:
		return v, tuples.CheckID(v)
	}
	return "", fmt.Errorf("want a string or an integer, got %s", event.KindOf(value))
}
