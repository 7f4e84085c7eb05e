package main

import (
	"fmt"
	"os"
	"strings"
	"syscall"
	"testing"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/sealgate/sealgate/internal/issuer/specimen"
	"github.com/sealgate/sealgate/internal/pipeline/pipelinetest"
	"github.com/sealgate/sealgate/internal/testkit/gatetest"
)

func samplesOf(t *testing.T, g *gatetest.Gate) []specimen.Sample {
	samples, err := g.World.Samples()
	if err != nil {
		t.Fatal(err)
	}
	return samples
}

func TestEverySampleInEveryFraming(t *testing.T) {
	t.Parallel()
	g := gatetest.New(t)
	client := g.Start()
	for _, framing := range []string{"%s\r", "%s\n", "%s\r\n", "\x02%s\x03", "\x02%s\x03\r\n", "]Q1%s\r", "]z0%s\r\n", "\x02]d1%s\x03"} {
		for _, sample := range samplesOf(t, g) {
			g.Write(fmt.Sprintf(framing, sample.Text))
			v := client.Verdict()
			if v.Reason != string(sample.Reason) || v.Result != string(sample.Result()) || v.Format != string(sample.Format) || v.Scanner != "lane" {
				t.Errorf("%s framed as %q: %s", sample.Name, framing, v.Line)
			}
		}
	}
	for _, prefix := range []string{"", "]Q1"} { // no terminator, so each waits for the idle gap
		for _, sample := range samplesOf(t, g) {
			if strings.HasSuffix(sample.Name, "-vaccination") {
				g.Write(prefix + sample.Text)
				client.Expect(string(sample.Reason))
			}
		}
	}
	g.Stop()
	for _, personal := range []string{specimen.GivenName, specimen.BirthDate, specimen.DocumentNumber, "HC1:"} {
		if strings.Contains(g.Output(), personal) {
			t.Errorf("the log holds %q", personal)
		}
	}
}

func TestScansAsTheyReallyArrive(t *testing.T) {
	t.Parallel()
	g := gatetest.New(t)
	client := g.Start()

	for _, c := range []byte(g.Genuine() + "\r") {
		g.Write(string(c))
	}
	client.Expect("ok")

	g.Write(g.Genuine() + "\r" + "4006381333931\r" + g.Genuine() + "\r\n")
	client.Expect("ok")
	client.Expect("unsupported")
	client.Expect("ok")

	seal, err := g.World.BarcodeSigner.VDSNC(pipelinetest.VDSNCTest(g.World.Now.Add(-3600e9)))
	pretty := jsontext.Value(seal)
	if err != nil || pretty.Indent() != nil {
		t.Fatal(err)
	}
	g.Scan(strings.ReplaceAll(string(pretty), "\n", "\r\n"))
	client.Expect("ok")

	g.Scan(g.Genuine()[:200])
	client.Expect("malformed")

	g.Scan("HC1:" + strings.Repeat("A", 100<<10))
	if v := client.Expect("malformed"); !strings.Contains(v.Message, "64 KiB") {
		t.Errorf("the limit is not named: %s", v.Message)
	}

	g.Write(strings.Repeat(g.Genuine()+"\r", 5) + "4006381333931\r")
	client.Expect("ok")
	client.Expect("unsupported")
}

func TestScannerComesAndGoes(t *testing.T) {
	t.Parallel()
	g := gatetest.New(t)
	g.Unplug()
	g.Launch()
	client := g.Connect()
	absent := func(s gatetest.Event) bool {
		return !s.Ready && !s.Scanners[0].Connected && len(s.Problems) == 1 && strings.Contains(s.Problems[0], `scanner "lane"`)
	}
	client.Status(absent)
	for range 2 {
		g.Plug()
		client.Status(func(s gatetest.Event) bool { return s.Ready && s.Scanners[0].Connected && len(s.Problems) == 0 })
		g.Scan(g.Genuine())
		client.Expect("ok")
		g.Unplug()
		client.Status(absent)
	}
	g.Stop()
}

func TestTrustOutlivesItsFolderButNotADeletion(t *testing.T) {
	t.Parallel()
	g := gatetest.New(t)
	restartAndExpect := func(reason string, change func() error) {
		t.Helper()
		if err := change(); err != nil {
			t.Fatal(err)
		}
		client := g.Start()
		g.Scan(g.Genuine())
		client.Expect(reason)
		g.Stop()
	}
	restartAndExpect("ok", func() error { return nil })
	restartAndExpect("ok", func() error { return os.Rename(g.Path("trust"), g.Path("away")) })
	restartAndExpect("unknown_signer", func() error {
		if err := os.Remove(g.Path("away/dcc-signer-1.pem")); err != nil {
			return err
		}
		return os.Rename(g.Path("away"), g.Path("trust"))
	})
}

func TestRestartAfterSIGKILL(t *testing.T) {
	t.Parallel()
	g := gatetest.New(t)
	g.Start()
	if output, status := g.Run("run"); status != 2 || !strings.Contains(output, "another sealgate") {
		t.Errorf("a second daemon: status %d, %s", status, output)
	}
	g.Kill()
	client := g.Start()
	g.Scan(g.Genuine())
	client.Expect("ok")
}

func TestReload(t *testing.T) {
	t.Parallel()
	g := gatetest.New(t)
	client := g.Start()
	reload := func(extra string) {
		g.Extra = extra
		g.WriteConfig()
		g.Signal(syscall.SIGHUP)
	}

	reload("polciy: {}")
	status := client.Status(func(s gatetest.Event) bool { return len(s.Problems) > 0 })
	if !status.Ready || !strings.Contains(status.Problems[0], `sealgate.yaml:8: unknown key "polciy"`) {
		t.Errorf("got %s", status.Line)
	}
	g.Scan(g.Genuine())
	client.Expect("ok")

	reload("policy: {accept: [test]}")
	client.Status(func(s gatetest.Event) bool { return len(s.Problems) == 0 })
	g.Scan(g.Genuine())
	client.Expect("policy")
}
