package latency

import (
	"bufio"
	"bytes"
	"fmt"
	"net"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/sealgate/sealgate/internal/testkit/gatetest"
)

// pause comes before the last byte, so that it finds its reader asleep, as at a real gate.
const pause = time.Millisecond

// path is a way from a pseudo-terminal to a socket, and the times measured on it.
type path struct {
	port   *os.File
	conn   net.Conn
	lines  *bufio.Reader
	answer []byte
	times  []time.Duration
}

func newPath(port *os.File, conn net.Conn, answer string) *path {
	return &path{port: port, conn: conn, lines: bufio.NewReader(conn), answer: []byte(answer)}
}

func (p *path) time(b *testing.B, code string) {
	must(0, p.conn.SetReadDeadline(time.Now().Add(gatetest.Timeout)))
	must(p.port.WriteString(code))
	time.Sleep(pause)
	start := time.Now()
	must(p.port.WriteString("\r"))
	for {
		line := must(p.lines.ReadBytes('\n'))
		elapsed := time.Since(start)
		if bytes.Contains(line, p.answer) {
			p.times = append(p.times, elapsed)
			return
		}
		if !bytes.Contains(line, []byte(`"event":"status"`)) {
			b.Fatalf("want %s, got %s", p.answer, line)
		}
	}
}

// percentile is in microseconds.
func (p *path) percentile(n int) float64 {
	return float64(slices.Sorted(slices.Values(p.times))[len(p.times)*n/100].Microseconds())
}

// cpu returns the processor time that a process has used.
func cpu(pid int) time.Duration {
	const userTime, clockTick = 13, 10 * time.Millisecond // proc_pid_stat(5)
	fields := strings.Fields(string(must(os.ReadFile(fmt.Sprintf("/proc/%d/stat", pid)))))
	return time.Duration(must(strconv.Atoi(fields[userTime]))+must(strconv.Atoi(fields[userTime+1]))) * clockTick
}

func BenchmarkLatency(b *testing.B) {
	b.Run("idle", func(b *testing.B) {
		g := gatetest.New(b)
		g.Start().Conn.Close()
		compare(b, g)
	})
	b.Run("sync", func(b *testing.B) {
		g := gatetest.New(b)
		addGateway(b, g)
		g.Start().Conn.Close()
		stop := keepSyncing(b, g)
		defer func() { b.ReportMetric(float64(stop()), "syncs") }()
		compare(b, g)
	})
	b.Run("camera", func(b *testing.B) {
		g := gatetest.New(b)
		g.Scanners = []string{"{type: camera, url: " + startServer(b, "camera") + "}"}
		g.Launch()
		client := g.Connect()
		client.Status(func(s gatetest.Event) bool { return s.Ready && s.Scanners[0].Connected && s.Scanners[1].Connected })
		client.Conn.Close()
		compare(b, g)
	})
}

// compare has the two take turns, in changing order, so that both run under the same load.
func compare(b *testing.B, g *gatetest.Gate) {
	codes := make([]string, 64)
	for i := range codes {
		codes[i] = g.Genuine()
	}
	gate, echo := newPath(g.Port, g.Connect().Conn, `"result":"green"`), startEcho(b)
	echo.time(b, codes[0]) // the process is still starting
	echo.times = nil
	start, used := time.Now(), cpu(g.PID())
	for i := 0; b.Loop(); i++ {
		paths := [...]*path{gate, echo}
		paths[i%2].time(b, codes[i%len(codes)])
		paths[1-i%2].time(b, codes[i%len(codes)])
	}
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(float64(cpu(g.PID())-used)/float64(time.Since(start)), "gate-cores")
	for _, n := range []int{50, 95, 99} {
		b.ReportMetric(gate.percentile(n), fmt.Sprintf("gate-p%d-µs", n))
		b.ReportMetric(echo.percentile(n), fmt.Sprintf("echo-p%d-µs", n))
		b.ReportMetric(gate.percentile(n)-echo.percentile(n), fmt.Sprintf("p%d-over-echo-µs", n))
	}
}
