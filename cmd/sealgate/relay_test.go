package main

import (
	"bufio"
	"crypto/tls"
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/sealgate/sealgate/internal/issuer/specimen"
	"github.com/sealgate/sealgate/internal/pipeline/splitcode"
	"github.com/sealgate/sealgate/internal/testkit"
	"github.com/sealgate/sealgate/internal/testkit/gatetest"
)

// startRelay runs the real relay on a free port, and returns its address.
func startRelay(t *testing.T, flags ...string) string {
	command := gatetest.Command(t, append([]string{"relay", "--listen", "127.0.0.1:0"}, flags...)...)
	log, err := command.StderrPipe()
	if err == nil {
		err = command.Start()
	}
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = command.Wait() }) // it is killed
	line, _ := bufio.NewReader(log).ReadString('\n')
	_, address, started := strings.Cut(strings.TrimSpace(line), "url=")
	if !started {
		t.Fatalf("the relay says: %s", line)
	}
	return address
}

func TestSplitCredentialThroughTheRelay(t *testing.T) {
	t.Parallel()
	g := gatetest.New(t)
	certificate, key := g.Path("relay.pem"), g.Path("relay.key")
	if output, err := exec.Command(testkit.Tool(t, "openssl"), "req", "-x509", "-newkey", "ed25519", "-nodes", "-subj", "/CN=relay",
		"-addext", "subjectAltName=IP:127.0.0.1", "-keyout", key, "-out", certificate).CombinedOutput(); err != nil {
		t.Fatalf("%s", output)
	}
	address := startRelay(t, "--tls-cert", certificate, "--tls-key", key)
	if err := g.World.WriteKeys(g.Path("pki/private")); err != nil {
		t.Fatal(err)
	}
	issue := func() string {
		code, err := gatetest.Command(t, "issue", "--pki", g.Path("pki"), "--relay", address, "--relay-ca", certificate,
			"../../configs/specimens/safeisland-test.yaml").Output()
		if err != nil {
			t.Fatal(err)
		}
		return strings.TrimSuffix(string(code), "\n")
	}
	client, code := g.Start(), issue()
	scan := func(code string) { g.Write("\x02" + code + "\x03") }
	if scan(code); !strings.Contains(client.Expect("unreachable").Message, "not listed") {
		t.Error("an unlisted relay was not named as such")
	}

	g.Extra = fmt.Sprintf("safeisland: {relays: [%q], ca: relay.pem, timeout: 10s}", address)
	g.WriteConfig()
	g.Signal(syscall.SIGHUP)
	for deadline := time.Now().Add(gatetest.Timeout); !strings.Contains(g.Output(), "configuration reloaded") && time.Now().Before(deadline); {
		g.Scan(g.Genuine())
		client.Expect("ok")
	}
	g.Scan(code) // with no end mark, as most scanners send it
	if v := client.Expect("ok"); v.Result != "green" || v.Format != "safeisland" || v.Holder.Name != "SPECIMEN/ANNA" {
		t.Errorf("got %s", v.Line)
	}

	roots, _ := splitcode.Roots(certificate)
	reader := http.Client{Transport: &http.Transport{TLSClientConfig: &tls.Config{RootCAs: roots}}}
	again, err := reader.Get(strings.Fields(code)[0])
	if err != nil || again.StatusCode != http.StatusNotFound {
		t.Fatalf("a second read: %v, %v", again, err)
	}
	again.Body.Close()

	if err := os.WriteFile(g.Path("split.txt"), []byte(strings.ReplaceAll("\ufeff"+issue()+"\n\n", "\n", "\r\n")), 0o644); err != nil {
		t.Fatal(err)
	}
	for _, want := range []string{"GREEN", "no longer has"} {
		if output, _ := g.Run("verify", g.Path("split.txt")); !strings.Contains(output, want) {
			t.Errorf("verify: want %q, got %s", want, output)
		}
	}
	if g.Stop(); strings.Contains(g.Output(), specimen.DocumentNumber) {
		t.Error("the log holds a piece")
	}
}

func TestSeriesLeftInViewOfAScanner(t *testing.T) {
	t.Parallel()
	g := gatetest.New(t)
	jwt, err := g.World.DIDKey.JWT(g.World.DIDKey.Test(g.World.Now, g.World.Now.Add(time.Hour)))
	if err != nil {
		t.Fatal(err)
	}
	client, frames := g.Start(), specimen.Frames(jwt, 3)
	g.Write(strings.Repeat(frames[1]+"\r"+frames[2]+"\r"+frames[0]+"\r", 3) + "4006381333931\r")
	for _, reason := range []string{"more_needed", "more_needed", "ok", "unsupported"} {
		client.Expect(reason)
	}
}
