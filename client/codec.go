package client

import (
	"google.golang.org/grpc/encoding"
	"google.golang.org/grpc/mem"
)

// A pageCodec decodes a page of IDs with one copy of its text, where the standard codec makes one for
// each ID. An ID that is kept therefore keeps its page's text in memory.
type pageCodec struct{ encoding.CodecV2 }

func (c pageCodec) Unmarshal(data mem.BufferSlice, value any) error {
	if page, ok := value.(interface{ UnmarshalVTUnsafe([]byte) error }); ok {
		// The page's strings point into this copy, which nothing else holds or changes.
		return page.UnmarshalVTUnsafe(data.Materialize())
	}
	return c.CodecV2.Unmarshal(data, value)
}
