package api

import (
	"bufio"
	"bytes"
	"context"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/sealgate/sealgate/internal/config"
	"github.com/sealgate/sealgate/internal/testkit/gatetest"
	"github.com/sealgate/sealgate/pipeline"
	"github.com/sealgate/sealgate/pipeline/credential"
)

const (
	phase          = 3 * time.Second
	scanInterval   = 10 * time.Millisecond
	clientsPerCore = 4
)

// BenchmarkAPI compares rates for each second of CPU time, which leaves out the client's share of the cores.
func BenchmarkAPI(b *testing.B) {
	g := gatetest.New(b)
	address := strings.TrimPrefix(g.AddAPI(nil, "bench: verify"), "http://")
	verdicts := g.Start()
	g.Fetch(http.MethodGet, "http://"+address+"/v1/openapi.json", "")
	cfg, err := config.Load(g.Path("sealgate.yaml"))
	must(b, err)
	basis, _, err := cfg.Basis(b.Context(), nil)
	must(b, err)
	var codes, requests [][]byte
	for range 512 {
		code := g.Genuine()
		codes = append(codes, []byte(code))
		requests = append(requests, fmt.Appendf(nil, "POST /v1/verify HTTP/1.1\r\nHost: %s\r\nAuthorization: Bearer %s\r\nContent-Length: %d\r\n\r\n%s",
			address, gatetest.Token("bench"), len(code), code))
	}
	scanned := 0
	laneMedian := func() float64 {
		var times []float64
		for tick, end := time.Tick(scanInterval), time.Now().Add(phase); time.Now().Before(end); scanned++ {
			<-tick
			start := time.Now()
			g.Scan(string(codes[scanned%len(codes)]))
			verdicts.Expect("ok")
			times = append(times, float64(time.Since(start).Microseconds()))
		}
		return median(times)
	}

	cores := runtime.GOMAXPROCS(0)
	var direct, served, idle, loaded, busy, memory []float64
	for b.Loop() {
		before := ownCPU(b)
		count := inParallel(cores, func() { <-time.After(phase) }, func(ctx context.Context, count *atomic.Int64) {
			for ctx.Err() == nil {
				if v := pipeline.Verify(codes[count.Add(1)%int64(len(codes))], basis, time.Now()); v.Result != credential.Green {
					b.Error(v.Message)
					return
				}
			}
		})
		direct = append(direct, count/(ownCPU(b)-before))
		idle = append(idle, laneMedian())

		load := func(ctx context.Context, count *atomic.Int64) {
			if err := call(ctx, address, requests, count); err != nil {
				b.Error(err)
			}
		}
		before, _ = usageOf(b, g.PID())
		count = inParallel(clientsPerCore*cores, func() { <-time.After(phase) }, load)
		after, resident := usageOf(b, g.PID())
		served, busy, memory = append(served, count/(after-before)), append(busy, (after-before)/phase.Seconds()), append(memory, resident)
		inParallel(clientsPerCore*cores, func() { loaded = append(loaded, laneMedian()) }, load)
	}
	for unit, value := range map[string]float64{
		"ns/op": 0, "direct/cpu-s": median(direct), "api/cpu-s": median(served), "rate-ratio": median(served) / median(direct), "daemon-cores": median(busy),
		"lane-idle-µs": median(idle), "lane-loaded-µs": median(loaded), "lane-ratio": median(loaded) / median(idle),
		"first-MiB": memory[0], "last-MiB": memory[len(memory)-1],
	} {
		b.ReportMetric(value, unit)
	}
}

func must(b *testing.B, err error) {
	b.Helper()
	if err != nil {
		b.Fatal(err)
	}
}

func median(values []float64) float64 { return slices.Sorted(slices.Values(values))[len(values)/2] }

// inParallel runs work in several goroutines for as long as meanwhile takes, and returns their count.
func inParallel(workers int, meanwhile func(), work func(context.Context, *atomic.Int64)) float64 {
	ctx, stop := context.WithCancel(context.Background())
	var count atomic.Int64
	var running sync.WaitGroup
	for range workers {
		running.Go(func() { work(ctx, &count) })
	}
	meanwhile()
	stop()
	running.Wait()
	return float64(count.Load())
}

// call sends requests on one connection until ctx ends.
func call(ctx context.Context, address string, requests [][]byte, count *atomic.Int64) error {
	conn, err := net.Dial("tcp", address)
	if err != nil {
		return err
	}
	defer conn.Close()
	for answers := bufio.NewReader(conn); ctx.Err() == nil; {
		if _, err := conn.Write(requests[count.Add(1)%int64(len(requests))]); err != nil {
			return err
		}
		response, err := http.ReadResponse(answers, nil)
		if err != nil {
			return err
		}
		body, _ := io.ReadAll(response.Body) // the next line checks it
		if response.Body.Close(); !bytes.HasPrefix(body, []byte(`{"result":"green"`)) {
			return fmt.Errorf("%s: %s", response.Status, body)
		}
	}
	return nil
}

func ownCPU(b *testing.B) (seconds float64) {
	var usage syscall.Rusage
	must(b, syscall.Getrusage(syscall.RUSAGE_SELF, &usage))
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano()).Seconds()
}

func usageOf(b *testing.B, pid int) (cpuSeconds, residentMiB float64) {
	const userTime, systemTime, resident, ticksPerSecond = 14, 15, 24, 100 // proc_pid_stat(5)
	stat, err := os.ReadFile(fmt.Sprintf("/proc/%d/stat", pid))
	must(b, err)
	field := func(number int) float64 {
		value, err := strconv.ParseFloat(strings.Fields(string(stat))[number-1], 64)
		must(b, err)
		return value
	}
	return (field(userTime) + field(systemTime)) / ticksPerSecond, field(resident) * float64(os.Getpagesize()) / (1 << 20)
}
