// Package ssi speaks Zebra's Simple Serial Interface, in which a scan comes as
// packets that the host must acknowledge.
//
// A packet is: length, opcode, source, status, data, and a 16-bit checksum.
package ssi

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"errors"
	"time"

	"github.com/sealgate/sealgate/internal/scanner/framing"
)

const (
	opRevision = 0xa4
	opSetParam = 0xc6
	opAck      = 0xd0
	opNak      = 0xd1
	opBeep     = 0xe6
	opDecode   = 0xf3
	opEvent    = 0xf6

	fromScanner = 0x00
	fromHost    = 0x04

	statusResent = 0x01
	statusMore   = 0x02

	nakResend  = 0x01
	headerSize = 4

	// Timeout is longer than the 2 s after which a scanner retransmits a packet.
	Timeout = 2500 * time.Millisecond
)

var errLost = errors.New("a packet from the scanner was lost or corrupt; scan again, and check the cable if it recurs")

func command(opcode byte, data ...byte) []byte {
	packet := append([]byte{byte(headerSize + len(data)), opcode, fromHost, 0}, data...)
	return binary.BigEndian.AppendUint16(packet, checksum(packet))
}

func checksum(b []byte) (sum uint16) {
	for _, c := range b {
		sum -= uint16(c)
	}
	return sum
}

// Beep returns the command to sound one of the scanner's beeps.
func Beep(code byte) []byte { return command(opBeep, code) }

// PacketMode returns the command to send scans as packets until power-off.
func PacketMode() []byte { return command(opSetParam, 0xff, 0xee, 0x01) }

// Symbology names one of Zebra's code types, which SNAPI shares.
func Symbology(codeType int) string {
	return map[int]string{0x11: "pdf417", 0x1b: "datamatrix", 0x1c: "qr", 0x2d: "aztec"}[codeType]
}

// Size returns the length of the packet from a scanner that b starts with, or 0 if it starts with
// none. Text never looks like a packet header. sure is false if b is too short to tell.
func Size(b []byte) (size int, sure bool) {
	switch {
	case b[0] < headerSize, len(b) > 1 && bytes.IndexByte([]byte{opDecode, opAck, opNak, opEvent, opRevision}, b[1]) < 0:
		return 0, true
	case len(b) < headerSize:
		return 0, false
	case b[2] != fromScanner || b[3] > 0x0f:
		return 0, true
	}
	return int(b[0]) + 2, true
}

// Receiver joins packets into scans. The zero value is ready.
type Receiver struct {
	scan     framing.Buffer
	rejected bool   // the last packet was bad, and should come again
	previous []byte // the data of the last good packet
}

// Pending reports whether part of a scan is waiting for the rest.
func (r *Receiver) Pending() bool { return r.scan.Open || r.rejected }

// Receive handles a packet of the length that Size gave, or the part of it that arrived before the
// line went idle. It returns the bytes to answer with, and any frames.
func (r *Receiver) Receive(packet []byte, now time.Time) (answer []byte, frames []framing.Frame) {
	opcode, status, size := packet[1], packet[3], int(packet[0])
	intact := len(packet) == size+2 && binary.BigEndian.Uint16(packet[size:]) == checksum(packet[:size])
	switch {
	case opcode == opAck || opcode == opNak || opcode == opRevision:
		return nil, []framing.Frame{{Reply: true, Refused: opcode == opNak}}
	case !intact:
		r.rejected = r.rejected || opcode == opDecode
		return command(opNak, nakResend), nil
	case opcode != opDecode || size == headerSize:
		return command(opAck), nil
	}
	return command(opAck), r.add(packet[headerSize:size], status, now)
}

func (r *Receiver) add(data []byte, status byte, now time.Time) (frames []framing.Frame) {
	resent, rejected := status&statusResent != 0, r.rejected
	r.rejected = false
	// There is no sequence number: a lost ACK shows as the same data, resent.
	if duplicate := resent && bytes.Equal(data, r.previous); duplicate && (!rejected || r.scan.Open) {
		return nil
	}
	lost := rejected && !resent
	// A first packet is not marked either, so only its content shows that the scanner abandoned the
	// previous scan.
	if (r.scan.Open || lost) && framing.Interrupts(r.scan.Data, data[1:]) {
		frames, lost = r.abandon(now), false
	}
	if lost || r.scan.Open && data[0] != r.previous[0] {
		r.scan.Fail(errLost)
	}
	r.scan.Add(data[1:], now)
	r.previous = append(r.previous[:0], data...)
	frames = append(frames, r.scan.ReportDamage()...)
	if status&statusMore == 0 {
		for _, frame := range r.scan.Finish(nil) {
			frame.Symbology = cmp.Or(Symbology(int(data[0])), frame.Symbology)
			frames = append(frames, frame)
		}
	}
	return frames
}

func (r *Receiver) abandon(now time.Time) []framing.Frame {
	r.rejected, r.previous, r.scan.At = false, nil, now
	r.scan.Fail(errLost)
	return r.scan.Finish(nil)
}

// Expire gives up on a scan whose rest has not come within Timeout.
func (r *Receiver) Expire(now time.Time) []framing.Frame {
	if !r.Pending() {
		return nil
	}
	return r.abandon(now)
}
