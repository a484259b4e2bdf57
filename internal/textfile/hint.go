package textfile

import "strings"

// Hint is text to add to an error about a line, if the line has a character that looks like a space and
// is none, as text copied from a web page does.
func Hint(text string, line int) string {
	if lines := strings.Split(text, "\n"); line >= 1 && line <= len(lines) && strings.ContainsRune(lines[line-1], '\u00a0') {
		return "; the line has a no-break space (U+00A0)"
	}
	return ""
}
