package latency

import (
	"fmt"
	"io"
	"net"
	"testing"
	"time"

	"github.com/simonvetter/modbus"

	"github.com/sealgate/sealgate/internal/testkit/gatetest"
)

const (
	relayCoil, bareCoil = 2, 7
	// rest lets the last pulse and the gap after it end, as between two travellers.
	rest = 150 * time.Millisecond
)

// serveModule is a Modbus TCP module with all inputs low. It sends the arrival time of each "on" for the two timed coils.
func serveModule(conn net.Conn, arrived chan<- time.Time) {
	defer conn.Close()
	const writeCoil = 5
	for frame := make([]byte, 12); ; {
		if _, err := io.ReadFull(conn, frame); err != nil {
			return
		}
		answer := frame
		if frame[7] != writeCoil {
			answer = append(frame[:5], 4, frame[6], frame[7], 1, 0)
		} else if coil := frame[9]; frame[10] != 0 && (coil == relayCoil || coil == bareCoil) {
			arrived <- time.Now()
		}
		_, _ = conn.Write(answer)
	}
}

// BenchmarkCoil times a scan's last byte to the relay coil's write, while the gate polls the module's
// inputs, beside a write by the same library alone. Both end when the module has the request.
func BenchmarkCoil(b *testing.B) {
	listener, arrived := must(net.Listen("tcp", "127.0.0.1:0")), make(chan time.Time, 1)
	defer listener.Close()
	go func() {
		for {
			conn, err := listener.Accept()
			if err != nil {
				return
			}
			go serveModule(conn, arrived)
		}
	}()
	address := "tcp://" + listener.Addr().String()
	g := gatetest.New(b)
	g.Displays = []string{fmt.Sprintf("{type: modbus, address: %q, green: 0, red: 1, relay: {line: %d, hold: 10ms}}", address, relayCoil)}
	g.Extra = fmt.Sprintf("inputs: [{type: modbus, address: %q, override: 1, inhibit: 2}]", address)
	g.Start().Conn.Close()
	client := must(modbus.NewClient(&modbus.ClientConfiguration{URL: address}))
	must(0, client.Open())
	defer client.Close()

	var gate, bare path
	measure := func(p *path, send func()) {
		time.Sleep(rest / 2)
		start := time.Now()
		send()
		select {
		case at := <-arrived:
			p.times = append(p.times, at.Sub(start))
		case <-time.After(gatetest.Timeout):
			b.Fatal("the coil was not written")
		}
	}
	for b.Loop() {
		code := g.Genuine()
		measure(&bare, func() { must(0, client.WriteCoil(bareCoil, true)) })
		g.Write(code)
		measure(&gate, func() { g.Write("\r") })
	}
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(gate.percentile(50), "gate-p50-µs")
	b.ReportMetric(gate.percentile(99), "gate-p99-µs")
	b.ReportMetric(bare.percentile(50), "bare-p50-µs")
	b.ReportMetric(bare.percentile(99), "bare-p99-µs")
	b.ReportMetric(gate.percentile(50)-bare.percentile(50), "p50-over-bare-µs")
}
