package boltfile

import (
	"encoding/binary"
	"fmt"
	"io"
)

// The layout of a bbolt file, version 2, which is in the machine's byte order.
const (
	headerSize  = 16 // of a page: id, flags, count, overflow
	elementSize = 16
	bucketSize  = 16 // root and sequence; a page follows if the root is 0
	metaRoot    = headerSize + 16
	metaFree    = headerSize + 32
	metaEnd     = headerSize + 40

	branchPage, leafPage, freelistPage = 0x01, 0x02, 0x10
	bucketElement                      = 0x01
	longFreelist                       = 0xffff // its count is then its first entry
	maxBucketDepth                     = 8
)

var native = binary.NativeEndian

// pageChecker validates a file's structure before bbolt reads it. bbolt trusts every number in
// the file, so one flipped bit can make it recurse until the stack overflows, or free four
// billion pages. Go cannot recover from either, so the daemon would crash at every start.
type pageChecker struct {
	file    io.ReaderAt
	size    uint64 // of a page
	claimed []bool // no page may be referenced twice
	queue   []uint64
}

// checkPages walks a transaction's tree breadth first, for at most limit pages.
func checkPages(file io.ReaderAt, length int64, pageSize, transaction, limit int) error {
	meta := make([]byte, metaEnd+8)
	if _, err := file.ReadAt(meta, int64(transaction&1)*int64(pageSize)); err != nil {
		return err
	}
	end := native.Uint64(meta[metaEnd:])
	if end > uint64(length)/uint64(pageSize) {
		return fmt.Errorf("it is cut short at %d bytes", length)
	}
	p := &pageChecker{file: file, size: uint64(pageSize), claimed: make([]bool, end), queue: []uint64{native.Uint64(meta[metaRoot:])}}
	if id := native.Uint64(meta[metaFree:]); !p.freelist(id) {
		return fmt.Errorf("page %d, its list of free pages, makes no sense", id)
	}
	for i := 0; i < min(len(p.queue), limit); i++ {
		if !p.node(p.open(p.queue[i]), 0) {
			return fmt.Errorf("page %d makes no sense", p.queue[i])
		}
	}
	return nil
}

func (p *pageChecker) claim(id uint64) bool {
	if id < 2 || id >= uint64(len(p.claimed)) || p.claimed[id] {
		return false
	}
	p.claimed[id] = true
	return true
}

// extent is a page with its overflow pages, or the page of an inline bucket.
type extent struct{ start, length uint64 }

// read returns some bytes of an extent, or nil if they are not within it.
func (p *pageChecker) read(e extent, offset, length uint64) []byte {
	if offset+length > e.length {
		return nil
	}
	data := make([]byte, length)
	if _, err := p.file.ReadAt(data, int64(e.start+offset)); err != nil {
		return nil
	}
	return data
}

// open claims a page and its overflow. The extent is empty if that fails.
func (p *pageChecker) open(id uint64) extent {
	if !p.claim(id) {
		return extent{}
	}
	e := extent{id * p.size, p.size}
	header := p.read(e, 0, headerSize)
	if header == nil || native.Uint64(header) != id {
		return extent{}
	}
	for more := range uint64(native.Uint32(header[12:])) {
		if e.length += p.size; !p.claim(id + 1 + more) {
			return extent{}
		}
	}
	return e
}

func (p *pageChecker) freelist(id uint64) bool {
	e := p.open(id)
	header := p.read(e, 0, headerSize+8)
	if header == nil || native.Uint16(header[8:]) != freelistPage {
		return false
	}
	offset, count := uint64(headerSize), uint64(native.Uint16(header[10:]))
	if count == longFreelist {
		offset, count = offset+8, min(native.Uint64(header[headerSize:]), e.length)
	}
	ids := p.read(e, offset, 8*count)
	for i := 0; i < len(ids); i += 8 {
		if !p.claim(native.Uint64(ids[i:])) {
			return false
		}
	}
	return ids != nil
}

// node checks that each element lies within its page, and queues the child pages.
func (p *pageChecker) node(e extent, depth int) bool {
	header := p.read(e, 0, headerSize)
	if header == nil || depth > maxBucketDepth {
		return false
	}
	flags, count := native.Uint16(header[8:]), uint64(native.Uint16(header[10:]))
	elements := p.read(e, headerSize, count*elementSize)
	validBranch := flags == branchPage && count > 0 && depth == 0
	if elements == nil || flags != leafPage && !validBranch {
		return false
	}
	next := headerSize + count*elementSize // keys and values follow end to end
	for i := range count {
		element := elements[i*elementSize:]
		field := func(n int) uint64 { return uint64(native.Uint32(element[4*n:])) }
		position, key, value := field(1), field(2), field(3)
		if flags == branchPage {
			position, key, value = field(0), field(1), 0
			p.queue = append(p.queue, native.Uint64(element[8:]))
		}
		if headerSize+i*elementSize+position != next || key == 0 || next+key+value > e.length {
			return false
		}
		if flags == leafPage && field(0)&bucketElement != 0 && !p.bucket(extent{e.start + next + key, value}, depth) {
			return false
		}
		next += key + value
	}
	return true
}

func (p *pageChecker) bucket(e extent, depth int) bool {
	header := p.read(e, 0, bucketSize)
	if header == nil {
		return false
	}
	if root := native.Uint64(header); root != 0 {
		p.queue = append(p.queue, root)
		return true
	}
	return p.node(extent{e.start + bucketSize, e.length - bucketSize}, depth+1)
}
