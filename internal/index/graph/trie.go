package graph

import (
	"math/bits"
	"slices"
)

const trieBits = 6

// A trie maps ordinals to patches. A copy of it is a snapshot: set copies the branches on its way, but
// for those that the same edit made.
type trie struct {
	root  *branch
	shift uint8 // of the root's digit
}

type branch struct {
	present  uint64
	edit     uint64
	branches []*branch // above the last digit
	patches  [][]entry // at it
}

func (b *branch) place(key uint32, shift uint8) (bit uint64, at int) {
	bit = 1 << (key >> shift % (1 << trieBits))
	return bit, bits.OnesCount64(b.present & (bit - 1))
}

func (t *trie) get(key uint32) []entry {
	b := t.root
	if b == nil || key>>t.shift>>trieBits != 0 {
		return nil
	}
	for shift := t.shift; ; shift -= trieBits {
		bit, at := b.place(key, shift)
		if b.present&bit == 0 {
			return nil
		}
		if shift == 0 {
			return b.patches[at]
		}
		b = b.branches[at]
	}
}

func (t *trie) set(key uint32, patch []entry, edit uint64) {
	for key>>t.shift>>trieBits != 0 {
		if t.shift += trieBits; t.root != nil {
			t.root = &branch{present: 1, edit: edit, branches: []*branch{t.root}}
		}
	}
	t.root = t.root.with(key, t.shift, patch, edit)
}

func (b *branch) with(key uint32, shift uint8, patch []entry, edit uint64) *branch {
	if b == nil {
		b = &branch{edit: edit}
	} else if b.edit != edit {
		b = &branch{present: b.present, edit: edit, branches: slices.Clone(b.branches), patches: slices.Clone(b.patches)}
	}
	bit, at := b.place(key, shift)
	isNew := b.present&bit == 0
	b.present |= bit
	switch {
	case shift == 0 && isNew:
		b.patches = slices.Insert(b.patches, at, patch)
	case shift == 0:
		b.patches[at] = patch
	case isNew:
		b.branches = slices.Insert(b.branches, at, (*branch)(nil).with(key, shift-trieBits, patch, edit))
	default:
		b.branches[at] = b.branches[at].with(key, shift-trieBits, patch, edit)
	}
	return b
}
