package socket

import (
	"context"
	"errors"
	"net"
	"os"
	"time"

	"github.com/sealgate/sealgate/internal/scanner/devio"
	"github.com/sealgate/sealgate/internal/scanner/framing"
	"github.com/sealgate/sealgate/scanner"
)

const (
	// mostUnanswered is how far a client may write ahead of its verdicts.
	mostUnanswered = 32
	// answerWithin and readWithin end a client that would otherwise wait, or be
	// waited for, without end.
	answerWithin = time.Minute
	readWithin   = 10 * time.Second
)

// serve answers a client's scans in the order in which it wrote them.
func serve(ctx context.Context, conn *net.UnixConn, link scanner.Link) {
	defer conn.Close()
	defer context.AfterFunc(ctx, func() { conn.Close() })()
	due := make(chan chan scanner.Answer, mostUnanswered)
	answered := make(chan struct{})
	go func() {
		defer close(answered)
		writeAnswers(ctx, conn, due)
	}()
	defer func() {
		close(due)
		<-answered
	}()

	var framer framing.Framer
	buf := make([]byte, 4096)
	for {
		var deadline time.Time
		if framer.Pending() {
			deadline = time.Now().Add(framing.DefaultGap)
		}
		n, err := devio.ReadUntil(conn, buf, deadline)
		var frames []framing.Frame
		switch {
		case n > 0:
			frames = framer.Feed(buf[:n], time.Now())
		case errors.Is(err, net.ErrClosed):
			return
		default:
			frames = framer.Flush()
		}
		for _, frame := range frames {
			if frame.Reply && len(frame.Data) == 0 {
				continue
			}
			answer := make(chan scanner.Answer, 1)
			due <- answer
			link.Deliver(scanner.Scan{
				Data: frame.Data, Symbology: frame.Symbology, Began: frame.Began, At: frame.At, Damage: frame.Damage,
				Answer: func(a scanner.Answer) {
					select {
					case answer <- a:
					default:
					}
				},
			})
		}
		if err != nil {
			return
		}
	}
}

// writeAnswers empties due, also when the client has stopped listening: one
// that only writes still has all its scans judged.
func writeAnswers(ctx context.Context, conn net.Conn, due <-chan chan scanner.Answer) {
	listening := true
	for answer := range due {
		if !listening {
			continue
		}
		select {
		case a := <-answer:
			_ = conn.SetWriteDeadline(time.Now().Add(readWithin)) // if it fails, so does the write
			_, err := conn.Write(a.JSON())
			if listening = err == nil; !errors.Is(err, os.ErrDeadlineExceeded) {
				continue
			}
		case <-time.After(answerWithin):
		case <-ctx.Done():
		}
		// To skip an answer would give each later one to the wrong scan.
		listening = false
		conn.Close()
	}
}
