package event

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"iter"

	"github.com/relayd/relayd/internal/textfile"
)

// MaxRecord bounds one event in a file, in bytes. It leaves room in a request.
const MaxRecord = 30 << 20

// A Record is the text of one event in a file, valid or not, on one line.
type Record struct {
	// Line is where it starts, from 1.
	Line int
	Raw  []byte
}

// Records splits a file of any size into events: one on each line, spread over lines one after another,
// or in JSON arrays. Outside an array a broken event spoils no other. An error names its line and ends
// the sequence, since no more can be told apart.
func Records(r io.Reader) iter.Seq2[Record, error] {
	return func(yield func(Record, error) bool) {
		s := &splitter{in: bufio.NewReaderSize(textfile.NewReader(r), 64<<10), line: 1}
		for {
			record, err := s.next()
			if s.failure != nil {
				record, err = Record{}, fmt.Errorf("line %d: %w", s.line, s.failure)
			}
			if errors.Is(err, io.EOF) || !yield(record, err) || err != nil {
				return
			}
		}
	}
}

// A splitter follows brackets and strings only. A JSON decoder cannot go on after a broken value.
type splitter struct {
	in      *bufio.Reader
	line    int
	array   int // the line on which the open array starts, or 0
	failure error
}

// end is what peek gives when there is no more.
const end = -1

func (s *splitter) peek() int {
	if s.failure != nil {
		return end
	}
	next, err := s.in.Peek(1)
	switch {
	case err == nil && next[0] != 0:
		return int(next[0])
	case err == nil:
		s.failure = textfile.ErrNUL
	case !errors.Is(err, io.EOF):
		s.failure = err
	}
	return end
}

// take consumes the byte that peek saw, and gives any line end as \n.
func (s *splitter) take() byte {
	c, _ := s.in.ReadByte() // it is in the buffer
	if c != '\r' && c != '\n' {
		return c
	}
	if c == '\r' && s.peek() == '\n' {
		_, _ = s.in.Discard(1)
	}
	s.line++
	return '\n'
}

func (s *splitter) skip(chars string) int {
	for {
		c := s.peek()
		if c == end || bytes.IndexByte([]byte(chars), byte(c)) < 0 {
			return c
		}
		s.take()
	}
}

func (s *splitter) next() (Record, error) {
	const bom, endOfDOSFile = "\ufeff", "\x1a"
	for {
		switch c := s.skip(jsonSpace + "," + endOfDOSFile); {
		case c == end && s.array != 0:
			return Record{}, fmt.Errorf("line %d: the array that starts on line %d does not end; the file may be cut short", s.line, s.array)
		case c == end:
			return Record{}, io.EOF
		case c == '[' && s.array == 0:
			s.array = s.line
			s.take()
		case c == ']' && s.array != 0:
			s.array = 0
			s.take()
		case c == int(bom[0]) && s.startsWith(bom): // where files were joined
			_, _ = s.in.Discard(len(bom))
		case s.array != 0:
			return s.element()
		default:
			return s.loose()
		}
	}
}

func (s *splitter) startsWith(prefix string) bool {
	next, _ := s.in.Peek(len(prefix))
	return string(next) == prefix
}

// nesting is how far a value has been read.
type nesting struct {
	depth             int
	inString, escaped bool
}

func (n *nesting) step(c byte) {
	switch {
	case n.escaped:
		n.escaped = false
	case c == '"':
		n.inString = !n.inString
	case n.inString:
		n.escaped = c == '\\'
	case c == '{', c == '[':
		n.depth++
	case c == '}', c == ']':
		n.depth--
	}
}

func (r *Record) add(c byte) error {
	if c == '\n' {
		c = ' '
	}
	if r.Raw = append(r.Raw, c); len(r.Raw) > MaxRecord {
		return fmt.Errorf("line %d: the event is over the limit of %d MiB, or a bracket is missing", r.Line, MaxRecord>>20)
	}
	return nil
}

// element reads up to the array's next comma, or its end.
func (s *splitter) element() (Record, error) {
	record := Record{Line: s.line, Raw: make([]byte, 0, 256)}
	for n := (nesting{}); ; {
		switch c := s.peek(); {
		case c == end && (n.depth != 0 || n.inString), n.inString && (c == '\n' || c == '\r'):
			return Record{}, fmt.Errorf("line %d: the event lacks a quote or a bracket, or the file is cut short", record.Line)
		case c == end, n.depth == 0 && !n.inString && (c == ',' || c == ']'):
			return record, nil
		}
		c := s.take()
		if n.step(c); n.depth < 0 {
			return Record{}, fmt.Errorf("line %d: a bracket closes that was never opened", s.line)
		}
		if err := record.add(c); err != nil {
			return Record{}, err
		}
	}
}

// loose reads an event outside an array. One that is open at the end of a line goes on, unless that is
// within a string or the next line starts another.
func (s *splitter) loose() (Record, error) {
	record := Record{Line: s.line, Raw: make([]byte, 0, 256)}
	isObject := s.peek() == '{'
	for n := (nesting{}); s.peek() != end; {
		c := s.take()
		if c == '\n' && (!isObject || n.depth <= 0 || n.inString || s.peek() == '{') {
			break
		}
		if err := record.add(c); err != nil {
			return Record{}, err
		}
		if n.step(c); !isObject || n.depth != 0 {
			continue
		}
		// Whatever else follows on the line spoils the event: a brace too many may have cut off its time.
		if next := s.skip(" \t,\x1a"); next == '{' || next == '\n' || next == '\r' || next == end {
			break
		}
		isObject = false
	}
	return record, nil
}
