package message

// Bits reads numbers from a stream of bits, the most significant first.
type Bits struct {
	data    []byte
	at, end int
}

// NewBits returns a reader of the first count bits of data.
func NewBits(data []byte, count int) *Bits { return &Bits{data: data, end: min(count, 8*len(data))} }

// Left returns the number of unread bits. It is negative after a read past the end.
func (b *Bits) Left() int { return b.end - b.at }

// Read returns the next n bits, or 0 if fewer are left.
func (b *Bits) Read(n int) int {
	from := b.at
	if b.at += n; b.at > b.end {
		return 0
	}
	value := 0
	for i := from / 8; 8*i < b.at; i++ {
		value = value<<8 | int(b.data[i])
	}
	return value >> (-b.at & 7) & (1<<n - 1)
}
