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

// expiryGrace is extra time to read queued reports before a scan expires, in case this process was
// stalled and not the scanner.
const expiryGrace = 100 * time.Millisecond

// session decodes scans and sends signals on one open transport.
type session struct {
	conn    transport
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

func newSession(conn transport, descriptor hidreport.Descriptor, m model.Model, signal bool, link scanner.Link) *session {
	s := &session{conn: conn, link: link, output: make(chan []byte, 256), decoder: hidreport.NewPOS(descriptor, m.DataAt)}
	if m.SNAPI && !descriptor.POS {
		s.decoder = hidreport.NewSNAPI()
	}
	if m.Enable != nil && descriptor.HasFeature(m.Enable[0]) {
		s.enable = m.Enable
	}
	if signal && conn.duplex() {
		s.signals = m.HID
		// Prefer the standard beeps in the descriptor, except on Newland scanners, where report 4 carries
		// commands whatever the descriptor says.
		if good, bad := descriptor.Beeps(); good != nil && (m.HID.Green == nil || m.HID.Green[0][0] != good[0]) {
			s.signals = model.Signals{Green: [][]byte{good}, Red: [][]byte{bad}}
		}
	}
	return s
}

// run reads until the transport fails or ctx ends. An unfinished scan is then dropped.
func (s *session) run(ctx context.Context) {
	ctx, cancel := context.WithCancel(ctx)
	var workers sync.WaitGroup
	defer workers.Wait()
	defer cancel()
	workers.Go(func() { s.writeOutput(ctx) })
	workers.Go(func() {
		<-ctx.Done()
		s.conn.interrupt()
	})
	s.mu.Lock()
	s.expiry = time.AfterFunc(hidreport.Timeout, s.expire)
	s.mu.Unlock()
	defer func() {
		s.mu.Lock()
		defer s.mu.Unlock()
		s.expiry.Stop()
		s.decoder = nil
	}()

	buf := make([]byte, hidreport.MaxReport)
	for ctx.Err() == nil {
		n, err := s.conn.read(buf)
		if err != nil {
			return
		}
		answer := s.receive(buf[:n])
		if answer != nil && s.conn.duplex() {
			s.queue(answer)
		} else if answer != nil {
			s.write(answer)
		}
	}
}

func (s *session) receive(report []byte) (answer []byte) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.lastRead, s.overdue = time.Now(), false
	frames, answer := s.decoder.Receive(report, s.lastRead)
	s.deliver(frames)
	s.expiry.Reset(hidreport.Timeout)
	return answer
}

func (s *session) expire() {
	s.mu.Lock()
	defer s.mu.Unlock()
	switch {
	case s.decoder == nil || time.Since(s.lastRead) < hidreport.Timeout:
	case !s.overdue:
		s.overdue = true
		s.expiry.Reset(expiryGrace)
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
		scan := frame.Scan()
		if s.signals.Green != nil {
			scan.Answer = s.signal
		}
		s.link.Deliver(scan)
	}
}

func (s *session) signal(a scanner.Answer) {
	// Do not queue more beeps for a scanner that is not accepting them.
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
		if err := s.conn.setFeature(s.enable); err != nil {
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
	if err := s.conn.write(report); err != nil {
		s.link.Log.Debug("a report did not reach the scanner", "cause", err)
	}
}
