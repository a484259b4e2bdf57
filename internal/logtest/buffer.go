// Package logtest lets a test read a log while a server writes it.
package logtest

import (
	"strings"
	"sync"
)

// A Buffer is safe for use by several goroutines.
type Buffer struct {
	mu   sync.Mutex
	text strings.Builder
}

func (b *Buffer) Write(p []byte) (int, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.text.Write(p)
}

func (b *Buffer) String() string {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.text.String()
}

// Has reports whether the text has been written.
func (b *Buffer) Has(text string) bool { return strings.Contains(b.String(), text) }
