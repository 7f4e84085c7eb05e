package serial

import (
	"errors"
	"fmt"
	"math/bits"
	"path/filepath"
	"strings"
	"time"

	"github.com/sealgate/sealgate/internal/scanner/framing"
	"github.com/sealgate/sealgate/internal/scanner/model"
	"github.com/sealgate/sealgate/internal/scanner/ssi"
	"github.com/sealgate/sealgate/internal/scanner/sysfs"
	"github.com/sealgate/sealgate/scanner"
)

const (
	// commandInterval gives a scanner time to act on each set-up command.
	commandInterval = 100 * time.Millisecond
	// replyWindow is how long after a set-up command unknown text is treated as its reply. Some replies
	// cannot be recognised by their content.
	replyWindow = 500 * time.Millisecond
	// armInterval is how often an idle reader is armed again, since a failed read or a power cut disarms it unseen.
	armInterval = 2 * time.Second
)

var errOverrun = errors.New(`the serial port lost bytes that came faster than they were read; scan again, and if it recurs lower "baud" here and on the scanner`)

// session decodes scans and sends commands on one open port. It never blocks: the caller calls
// receive with new bytes, and tick when deadline passes.
type session struct {
	config Config
	link   scanner.Link
	write  func([]byte) error
	model  model.Model
	// hasBaud is false for USB CDC, where the line settings mean nothing.
	hasBaud bool
	// overran, if set, reports whether the port has lost bytes since it was last asked.
	overran func() bool
	// lowerRTS, if set, lowers that line.
	lowerRTS func()

	framer  framing.Framer
	packets ssi.Receiver
	// buffered is the start of what may be an SSI packet.
	buffered []byte
	lastByte time.Time

	setup       [][]byte
	lastCommand time.Time
	armed       time.Time
}

func newSession(config Config, node sysfs.Node, link scanner.Link, write func([]byte) error) *session {
	s := &session{
		config: config, link: link, write: write,
		model:   model.Choose(config.Model, node.ID),
		hasBaud: !strings.HasPrefix(filepath.Base(node.Path), "ttyACM"),
	}
	if s.model.Setup != nil {
		s.setup = [][]byte{{0}, s.model.Setup} // a sleeping scanner loses the first byte
	}
	for _, text := range config.Setup {
		if command, err := parseCommand(text); err == nil {
			s.setup = append(s.setup, command)
		}
	}
	return s
}

func (s *session) setRTS() {
	if wanted := s.config.RTS == "low" || s.config.RTS != "high" && s.model.LowRTS && s.hasBaud; wanted && s.lowerRTS != nil {
		s.lowerRTS()
	}
}

// deadline returns when tick is due, or zero if it is not.
func (s *session) deadline() (due time.Time) {
	switch {
	case s.framer.Pending() || len(s.buffered) > 0:
		due = s.lastByte.Add(s.config.IdleGap)
	case s.packets.Pending():
		due = s.lastByte.Add(ssi.Timeout)
	case s.model.Arm != nil:
		due = s.armed.Add(armInterval)
	}
	if next := s.lastCommand.Add(commandInterval); len(s.setup) > 0 && (due.IsZero() || next.Before(due)) {
		return next
	}
	return due
}

func (s *session) tick(now time.Time) {
	s.sendSetup(now)
	silence := now.Sub(s.lastByte)
	if silence >= s.config.IdleGap {
		s.route(true)
		s.deliverText(s.framer.Flush())
	}
	if silence >= max(ssi.Timeout, s.config.IdleGap) {
		s.deliver(s.packets.Expire(now)...)
	}
	if !s.framer.Pending() && now.Sub(s.armed) >= armInterval {
		s.arm(now)
	}
}

func (s *session) arm(now time.Time) {
	if s.model.Arm != nil {
		s.send(s.model.Arm)
		s.armed = now
	}
}

func (s *session) sendSetup(now time.Time) {
	if len(s.setup) > 0 && now.Sub(s.lastCommand) >= commandInterval {
		s.send(s.setup[0])
		s.setup, s.lastCommand = s.setup[1:], now
	}
}

func (s *session) receive(data []byte, now time.Time) {
	s.lastByte = now
	s.buffered = append(s.buffered, data...)
	s.route(false)
}

// route passes the buffered bytes to the SSI receiver or to the framer. A packet
// can start only between scans.
func (s *session) route(idle bool) {
	for len(s.buffered) > 0 {
		size, sure := 0, true
		if !s.framer.Pending() {
			size, sure = ssi.Size(s.buffered)
		}
		if (!sure || size > len(s.buffered)) && !idle {
			return
		}
		if size > 0 {
			size = min(size, len(s.buffered))
			s.receivePacket(s.buffered[:size])
		} else {
			// Stop after each control byte, which may be the end of a scan.
			for size = 1; size < len(s.buffered) && (s.buffered[size-1] >= ' ' || len(s.buffered) > 512); {
				size++
			}
			s.deliverText(s.framer.Feed(s.buffered[:size], s.lastByte))
		}
		s.buffered = s.buffered[size:]
	}
	s.buffered = nil
}

func (s *session) receivePacket(packet []byte) {
	if s.config.Model == "" && s.model.Name != model.ZebraSSI {
		s.model = model.Choose(model.ZebraSSI, scanner.USBID{})
		s.setRTS()
	}
	answer, frames := s.packets.Receive(packet, s.lastByte)
	if answer != nil {
		s.send(answer)
	}
	s.deliver(frames...)
}

func (s *session) deliverText(frames []framing.Frame) {
	for _, frame := range frames {
		if !frame.Known && frame.Damage == nil && frame.Began.Sub(s.lastCommand) < replyWindow {
			frame.Reply = true
		}
		if unknown := !frame.Reply && !frame.Known; unknown && s.hasBaud && framing.Garbled(frame.Data) {
			frame.Damage = s.diagnoseGarbled(frame.Data)
		}
		if lostBytes := s.hasBaud && s.overran != nil && s.overran(); lostBytes && frame.Damage == nil {
			frame.Damage = errOverrun
		}
		if !frame.Reply && s.config.Acknowledge {
			s.send([]byte{0x06})
		}
		s.deliver(frame)
	}
}

func (s *session) deliver(frames ...framing.Frame) {
	for _, frame := range frames {
		if frame.Refused {
			s.link.Log.Warn(`the scanner refused a command; check "setup" and "model" against its manual`)
		}
		if frame.Reply {
			continue
		}
		scan := frame.Scan()
		if signals := s.model.Serial; s.config.Signal && signals.Green != nil {
			scan.Answer = func(a scanner.Answer) {
				for _, command := range signals.For(a.Result) {
					s.send(command)
				}
			}
		}
		s.link.Deliver(scan)
		s.arm(frame.At)
	}
}

// send may be called from any goroutine.
func (s *session) send(command []byte) {
	if err := s.write(command); err != nil {
		s.link.Log.Debug("a command did not reach the scanner", "cause", err)
	}
}

// diagnoseGarbled names the setting that most likely garbled data.
func (s *session) diagnoseGarbled(data []byte) error {
	// Seven bits and parity, read as eight bits, give every byte one parity.
	odd, text := 0, 0
	for _, c := range data {
		odd += bits.OnesCount8(c) & 1
		if c&0x7f >= ' ' && c&0x7f < 0x7f {
			text++
		}
	}
	if mostlyText := len(data) >= 16 && text*10 >= len(data)*9; mostlyText && (odd == 0 || odd == len(data)) {
		parity := "even"
		if odd > 0 {
			parity = "odd"
		}
		return fmt.Errorf(`the scanner's bytes are garbled, most likely by a wrong parity; set "data_bits: 7" and "parity: %s"`, parity)
	}
	return fmt.Errorf(`the scanner's bytes are garbled, most likely by a wrong baud rate; "baud" is %d, and must be the scanner's own`, s.config.Baud)
}
