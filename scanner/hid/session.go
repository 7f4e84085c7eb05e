package hid

import (
	"context"
	"sync"
	"time"

	"github.com/sealgate/sealgate/internal/scanner/framing"
	"github.com/sealgate/sealgate/internal/scanner/hidreport"
	"github.com/sealgate/sealgate/internal/scanner/model"
	"github.com/sealgate/sealgate/scanner"
)

// catchUp is the reader's time to take reports that are waiting, in case it was
// this process that stood still and not the scanner.
const catchUp = 100 * time.Millisecond

// session is the protocol on one open transport.
type session struct {
	line    transport
	link    scanner.Link
	signals model.Signals
	enable  []byte
	// output is written by a goroutine of its own, since a write can take
	// seconds and the kernel keeps only 63 input reports.
	output chan []byte

	mu       sync.Mutex
	decoder  hidreport.Decoder // nil once the session is over
	lastRead time.Time
	expiry   *time.Timer
	overdue  bool
}

func newSession(line transport, descriptor hidreport.Descriptor, m model.Model, signal bool, link scanner.Link) *session {
	s := &session{line: line, link: link, output: make(chan []byte, 256), decoder: hidreport.NewPOS(descriptor, m.DataAt)}
	if m.SNAPI && !descriptor.POS {
		s.decoder = hidreport.NewSNAPI()
	}
	if m.Enable != nil && descriptor.HasFeature(m.Enable[0]) {
		s.enable = m.Enable
	}
	if signal && line.duplex() {
		s.signals = m.HID
		// Where a descriptor has the standard beeps it knows best, except on
		// Newland's, whose report 4 is a channel for commands whatever it says.
		if good, bad := descriptor.Beeps(); good != nil && (m.HID.Green == nil || m.HID.Green[0][0] != good[0]) {
			s.signals = model.Signals{Green: [][]byte{good}, Red: [][]byte{bad}}
		}
	}
	return s
}

// run reads until the transport fails or ctx ends. Half a scan is then dropped.
func (s *session) run(ctx context.Context) {
	ctx, cancel := context.WithCancel(ctx)
	var helpers sync.WaitGroup
	defer helpers.Wait()
	defer cancel()
	helpers.Go(func() { s.writeOutput(ctx) })
	helpers.Go(func() {
		<-ctx.Done()
		s.line.interrupt()
	})
	s.mu.Lock()
	s.expiry = time.AfterFunc(hidreport.Patience, s.expire)
	s.mu.Unlock()
	defer func() {
		s.mu.Lock()
		defer s.mu.Unlock()
		s.expiry.Stop()
		s.decoder = nil
	}()

	buf := make([]byte, hidreport.MaxReport)
	for ctx.Err() == nil {
		n, err := s.line.read(buf)
		if err != nil {
			return
		}
		answer := s.take(buf[:n])
		if answer != nil && s.line.duplex() {
			s.queue(answer)
		} else if answer != nil {
			s.write(answer)
		}
	}
}

func (s *session) take(report []byte) (answer []byte) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.lastRead, s.overdue = time.Now(), false
	frames, answer := s.decoder.Take(report, s.lastRead)
	s.deliver(frames)
	s.expiry.Reset(hidreport.Patience)
	return answer
}

func (s *session) expire() {
	s.mu.Lock()
	defer s.mu.Unlock()
	switch {
	case s.decoder == nil || time.Since(s.lastRead) < hidreport.Patience:
	case !s.overdue:
		s.overdue = true
		s.expiry.Reset(catchUp)
	default:
		s.deliver(s.decoder.Expire())
	}
}

func (s *session) deliver(frames []framing.Frame) {
	for _, frame := range frames {
		if frame.Refused {
			s.link.Log.Warn(`the scanner refused a command; check "model", or set "signal: false"`)
		}
		if frame.Reply {
			continue
		}
		scan := scanner.Scan{Data: frame.Data, Symbology: frame.Symbology, Began: frame.Began, At: frame.At, Damage: frame.Damage}
		if s.signals.Green != nil {
			scan.Answer = s.signal
		}
		s.link.Deliver(scan)
	}
}

func (s *session) signal(a scanner.Answer) {
	// Beeps must not pile up behind a scanner that takes none.
	if len(s.output) < 8 {
		for _, report := range s.signals.For(a.Result) {
			s.queue(report)
		}
	}
}

func (s *session) queue(report []byte) {
	select {
	case s.output <- report:
	default:
	}
}

func (s *session) writeOutput(ctx context.Context) {
	if s.enable != nil {
		if err := s.line.setFeature(s.enable); err != nil {
			s.link.Log.Debug("the scanner's output could not be switched on", "cause", err)
		}
	}
	for ctx.Err() == nil {
		select {
		case report := <-s.output:
			s.write(report)
		case <-ctx.Done():
		}
	}
}

func (s *session) write(report []byte) {
	if err := s.line.write(report); err != nil {
		s.link.Log.Debug("a report did not reach the scanner", "cause", err)
	}
}
