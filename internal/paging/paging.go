// Package paging holds what every paged call shares: the page sizes, and page tokens that are tied to
// their query and show any damage.
package paging

import (
	"bytes"
	"crypto/sha256"
	"encoding/base64"
	"encoding/binary"

	"github.com/relayd/relayd/internal/fault"
)

// Page sizes.
const (
	DefaultSize = 100
	MaxSize     = 10_000
)

const sealLen = 9

// A Request asks for one page. The zero Request is the first page, at the default size.
type Request struct {
	Size  int
	Token string
}

// Limit is the size of the page.
func (r Request) Limit() (int, error) {
	if r.Size < 0 || r.Size > MaxSize {
		return 0, fault.Fieldf("page_size", "want 1 to %d, or 0 for %d; got %d", MaxSize, DefaultSize, r.Size)
	}
	if r.Size == 0 {
		return DefaultSize, nil
	}
	return r.Size, nil
}

// A Query identifies what is being paged through.
type Query [sha256.Size]byte

// QueryOf digests everything that decides a call's results, its name first.
func QueryOf(parts ...string) Query {
	b := make([]byte, 0, 256)
	for _, part := range parts {
		b = appendSized(b, part)
	}
	return sha256.Sum256(b)
}

// A Mark is where a page ended. The zero Mark is the start.
type Mark struct {
	// After is the last item's key.
	After string
	// Basis is the token of the state that the page was from, and Kept that of the whole answer, if one is
	// kept for the later pages.
	Basis, Kept string
}

// Token spells a mark for the caller.
func (q Query) Token(m Mark) string {
	body := append(appendSized(appendSized(nil, m.Basis), m.Kept), m.After...)
	return base64.RawURLEncoding.EncodeToString(append(q.seal(body), body...))
}

// Mark reads a page token of this query. An empty one is the start.
func (q Query) Mark(token string) (Mark, error) {
	if token == "" {
		return Mark{}, nil
	}
	raw, err := base64.RawURLEncoding.Strict().DecodeString(token)
	if err == nil && len(raw) > sealLen && bytes.Equal(raw[:sealLen], q.seal(raw[sealLen:])) {
		basis, rest, hasBasis := cutSized(raw[sealLen:])
		if kept, after, hasKept := cutSized(rest); hasBasis && hasKept {
			return Mark{Basis: basis, Kept: kept, After: string(after)}, nil
		}
	}
	return Mark{}, fault.Fieldf("page_token", "it is damaged or from another query; pass next_page_token unchanged, with the same request")
}

func appendSized(b []byte, text string) []byte {
	return append(binary.AppendUvarint(b, uint64(len(text))), text...)
}

func cutSized(b []byte) (text string, rest []byte, ok bool) {
	size, n := binary.Uvarint(b)
	if n <= 0 || size > uint64(len(b)-n) {
		return "", nil, false
	}
	return string(b[n:][:size]), b[n:][size:], true
}

// seal is a checksum, not a signature: a forged token can only skip ahead in its holder's own list.
func (q Query) seal(body []byte) []byte {
	sum := sha256.Sum256(append(q[:], body...))
	return sum[:sealLen:sealLen]
}
