package socket

import (
	"context"
	"errors"
	"net"
	"os"
	"sync"
	"time"

	"github.com/sealgate/sealgate/internal/scanner/devio"
	"github.com/sealgate/sealgate/internal/scanner/framing"
	"github.com/sealgate/sealgate/scanner"
)

const (
	// maxUnanswered is how many scans a client may send before it has their verdicts.
	maxUnanswered = 32
	// A client is disconnected if its verdict takes longer than answerTimeout, or if it does not read
	// the verdict within writeTimeout.
	answerTimeout = time.Minute
	writeTimeout  = 10 * time.Second
)

// serve answers a client's scans in the order in which it wrote them.
func serve(ctx context.Context, conn *net.UnixConn, link scanner.Link) {
	defer conn.Close()
	defer context.AfterFunc(ctx, func() { conn.Close() })()
	due := make(chan chan scanner.Answer, maxUnanswered)
	var writer sync.WaitGroup
	writer.Go(func() { writeAnswers(ctx, conn, due) })
	defer writer.Wait()
	defer close(due)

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
			scan := frame.Scan()
			scan.Answer = func(a scanner.Answer) {
				select {
				case answer <- a:
				default:
				}
			}
			link.Deliver(scan)
		}
		if err != nil {
			return
		}
	}
}

// writeAnswers drains due even after the client has stopped reading, so that a client that only
// writes still has all its scans verified.
func writeAnswers(ctx context.Context, conn net.Conn, due <-chan chan scanner.Answer) {
	listening := true
	for answer := range due {
		if !listening {
			continue
		}
		select {
		case a := <-answer:
			_ = conn.SetWriteDeadline(time.Now().Add(writeTimeout)) // if it fails, so does the write
			_, err := conn.Write(a.JSON())
			if listening = err == nil; !errors.Is(err, os.ErrDeadlineExceeded) {
				continue
			}
		case <-time.After(answerTimeout):
		case <-ctx.Done():
		}
		// Close the connection: skipping an answer would pair each later one with the wrong scan.
		listening = false
		conn.Close()
	}
}
