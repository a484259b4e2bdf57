// Package textfile reads text as editors and shells save it: UTF-8 with or without a byte-order mark,
// or UTF-16 with one. Every file that a user hands to relayd comes through here.
package textfile

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"unicode/utf8"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// NewReader yields r as UTF-8 without a byte-order mark. With no mark the bytes pass unchanged.
func NewReader(r io.Reader) io.Reader {
	return transform.NewReader(r, unicode.BOMOverride(transform.Nop))
}

// UTF8 is [NewReader] for bytes in memory. It copies them only if they are UTF-16.
func UTF8(raw []byte) ([]byte, error) {
	if bytes.HasPrefix(raw, []byte("\xff\xfe")) || bytes.HasPrefix(raw, []byte("\xfe\xff")) {
		return io.ReadAll(NewReader(bytes.NewReader(raw)))
	}
	return bytes.TrimPrefix(raw, []byte("\ufeff")), nil
}

// ErrNUL is for text that holds NUL bytes.
var ErrNUL = errors.New("it has NUL bytes, as UTF-32 does, or UTF-16 with no byte-order mark; save it as UTF-8")

// Decode returns a whole file as UTF-8 with LF line ends, or an error that says how to save it.
func Decode(raw []byte) (string, error) {
	text, err := UTF8(raw)
	if err != nil {
		return "", err
	}
	if bytes.IndexByte(text, 0) >= 0 {
		return "", ErrNUL
	}
	text = bytes.ReplaceAll(bytes.ReplaceAll(text, []byte("\r\n"), []byte("\n")), []byte("\r"), []byte("\n"))
	for i, line := range bytes.Split(text, []byte("\n")) {
		if !utf8.Valid(line) {
			return "", fmt.Errorf("line %d is not UTF-8; save the file as UTF-8", i+1)
		}
	}
	return string(text), nil
}
