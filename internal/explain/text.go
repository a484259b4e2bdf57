package explain

import (
	"fmt"
	"strconv"
	"strings"
	"time"
	"unicode"
)

var marks = map[string]string{"allowed": "✓", "denied": "✗", "conditional": "?"}

// String draws the explanation as a tree, under a line with the decision.
func (e Explanation) String() string {
	var b strings.Builder
	b.WriteString(printable(fmt.Sprintf("%s: %s %s %s", e.Root.Result(), e.Subject, e.Permission, e.Resource)))
	if missing := e.Root.MissingContext; len(missing) > 0 {
		b.WriteString(" (missing context: " + strings.Join(missing, ", ") + ")")
	}
	b.WriteString("\n")
	e.Root.draw(&b, "", "")
	return b.String()
}

func (s *Step) draw(b *strings.Builder, branch, indent string) {
	b.WriteString(branch + printable(s.line()) + "\n")
	if o := s.Origin; o != nil {
		stem := "  "
		if len(s.Steps) > 0 {
			stem = "│ "
		}
		b.WriteString(indent + stem + printable(fmt.Sprintf("by %s at %s (source %s, id %s)", o.Type, o.Time.Format(time.RFC3339), o.Source, o.ID)) + "\n")
	}
	for i, child := range s.Steps {
		if i == len(s.Steps)-1 {
			child.draw(b, indent+"└─ ", indent+"   ")
		} else {
			child.draw(b, indent+"├─ ", indent+"│  ")
		}
	}
}

func (s *Step) line() string {
	text := marks[s.Result()] + " "
	if s.Excludes {
		text = "unless " + text
	}
	switch s.Kind {
	case Permission:
		text += s.key().String() + " = " + s.Rule
	case Relation:
		text += s.key().String()
	case Tuple:
		text += s.Grant.String()
		if at, expires := s.Grant.ExpiresAt(); expires {
			text += " until " + at.Format(time.RFC3339)
		}
	case Rule, Arrow:
		text += s.Rule
	}
	switch {
	case s.Excludes && s.Allowed && s.Note == "":
		text += " (this excludes)"
	case s.Note != "":
		text += " (" + s.Note + ")"
	}
	return text
}

// printable escapes control characters, so that an ID cannot forge a line or drive a terminal.
func printable(text string) string {
	var b strings.Builder
	for _, r := range text {
		if unicode.IsControl(r) {
			b.WriteString(strings.Trim(strconv.QuoteRune(r), "'"))
		} else {
			b.WriteRune(r)
		}
	}
	return b.String()
}
