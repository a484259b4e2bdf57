package graph

import (
	"hash/maphash"
	"math/bits"
	"sort"
	"strings"
	"sync"

	"github.com/relayd/relayd/internal/tuples"
)

// foreignMark starts the name of an object whose stored ID is not in relayd's encoding. It is not UTF-8,
// so no question names such an object, and it sorts after every ID.
const foreignMark = "\xff"

func nameOf(storedID string) string {
	id, err := tuples.DecodeID(storedID)
	if err != nil {
		return foreignMark + storedID
	}
	return id
}

var hashSeed = maphash.MakeSeed()

// A dictionary numbers strings, with no pointer for any of them.
type dictionary struct {
	text string
	ends []uint32 // in text
	// slots is a hash table. The low bits of a slot, as many as index the table, hold an ordinal plus
	// one. The others are from the hash, which spares most comparisons of text.
	slots []uint32
}

func (d *dictionary) name(ordinal uint32) string {
	if ordinal == 0 {
		return d.text[:d.ends[0]]
	}
	return d.text[d.ends[ordinal-1]:d.ends[ordinal]]
}

func (d *dictionary) find(name string) (uint32, bool) {
	if len(d.slots) == 0 {
		return 0, false
	}
	hash, mask := maphash.String(hashSeed, name), uint32(len(d.slots)-1)
	for at := uint32(hash) & mask; d.slots[at] != 0; at = (at + 1) & mask {
		if slot := d.slots[at]; (slot^uint32(hash>>32))&^mask == 0 && d.name(slot&mask-1) == name {
			return slot&mask - 1, true
		}
	}
	return 0, false
}

func (d *dictionary) enter(ordinal uint32) {
	hash, mask := maphash.String(hashSeed, d.name(ordinal)), uint32(len(d.slots)-1)
	at := uint32(hash) & mask
	for d.slots[at] != 0 {
		at = (at + 1) & mask
	}
	d.slots[at] = uint32(hash>>32)&^mask | (ordinal + 1)
}

// rehash makes a table that is at most three quarters full.
func (d *dictionary) rehash() {
	d.slots = make([]uint32, 1<<bits.Len(uint(len(d.ends)*4/3+1)))
	for ordinal := range d.ends {
		d.enter(uint32(ordinal))
	}
}

func (d *dictionary) bytes() int { return len(d.text) + 4*len(d.ends) + 4*len(d.slots) }

// A growingDictionary takes new strings.
type growingDictionary struct {
	dictionary
	buffer strings.Builder
}

func (d *growingDictionary) intern(name string) uint32 {
	if ordinal, known := d.find(name); known {
		return ordinal
	}
	ordinal := uint32(len(d.ends))
	d.buffer.Grow(len(name)) // doubles, where a write alone would copy the text far more often
	d.buffer.WriteString(name)
	d.text, d.ends = d.buffer.String(), append(d.ends, uint32(d.buffer.Len()))
	if 4*len(d.ends) > 3*len(d.slots) {
		d.rehash()
	} else {
		d.enter(ordinal)
	}
	return ordinal
}

// names gives the objects of one type their ordinals. The packed ones are in the order of their IDs, so
// a set of ordinals is a sorted list already. Those that came later follow in no order.
type names struct {
	packed dictionary
	late   []string
	// lateOrdinals is shared with later graphs, which add ordinals past this one's count.
	lateOrdinals *sync.Map
}

func (n *names) packedCount() uint32 { return uint32(len(n.packed.ends)) }

// count is also the ordinal that stands for an object which no tuple names.
func (n *names) count() uint32 { return n.packedCount() + uint32(len(n.late)) }

func (n *names) name(ordinal uint32) string {
	if ordinal < n.packedCount() {
		return n.packed.name(ordinal)
	}
	return n.late[ordinal-n.packedCount()]
}

// find returns count for a name that is not known.
func (n *names) find(name string) uint32 {
	if ordinal, known := n.packed.find(name); known {
		return ordinal
	}
	if len(n.late) > 0 {
		if ordinal, known := n.lateOrdinals.Load(name); known {
			return min(ordinal.(uint32), n.count())
		}
	}
	return n.count()
}

func (n *names) add(name string) {
	name = strings.Clone(name)
	n.lateOrdinals.Store(name, n.count())
	n.late = append(n.late, name)
}

// firstAfter is the first packed ordinal whose name sorts after the given one.
func (n *names) firstAfter(name string) uint32 {
	if name == "" {
		return 0
	}
	return uint32(sort.Search(len(n.packed.ends), func(i int) bool { return n.packed.name(uint32(i)) > name }))
}
