package main

import (
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"github.com/go-json-experiment/json"

	"github.com/sealgate/sealgate/internal/fleet/hub"
	"github.com/sealgate/sealgate/internal/issuer/specimen"
	"github.com/sealgate/sealgate/pipeline"
	"github.com/sealgate/sealgate/pipeline/credential"
	"github.com/sealgate/sealgate/trust"
)

// hubProcess is the hub's process and folder.
type hubProcess struct {
	dir string
	// gatesDir is in memory if it can be: real gates do not share the hub's disk.
	gatesDir string
	web      string
	world    *specimen.World
	hub      *exec.Cmd
	echo     net.Listener
}

func freeAddress() (string, error) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return "", err
	}
	return listener.Addr().String(), listener.Close()
}

// startHub returns a terminal to close, even with an error.
func startHub(binary string, gates int) (t *hubProcess, err error) {
	t = new(hubProcess)
	var errs [5]error
	var nats string
	t.dir, errs[0] = os.MkdirTemp("", "sealgate-bench")
	t.world, errs[1] = specimen.NewWorld(time.Now())
	t.echo, errs[2] = net.Listen("tcp", "127.0.0.1:0")
	t.web, errs[3] = freeAddress()
	nats, errs[4] = freeAddress()
	if err := errors.Join(errs[:]...); err != nil {
		return t, err
	}
	go t.serveEchoes()
	if t.gatesDir, err = os.MkdirTemp("/dev/shm", "sealgate-bench"); err != nil {
		t.gatesDir = t.dir
	}
	config := filepath.Join(t.dir, "hub.yaml")
	text := fmt.Sprintf("hub: bench\nstate_dir: state\nnats: {listen: %q}\nweb: {listen: %q}\n"+
		"trust: {sources: [{type: files, path: trust}]}\npolicy: {reuse_after: 5m}\n", nats, t.web)
	if err := errors.Join(os.WriteFile(config, []byte(text), 0o600), t.world.WriteTrust(filepath.Join(t.dir, "trust"))); err != nil {
		return t, err
	}
	enroll := exec.Command(binary, "hub", "enroll", "--config", config, "--out", t.gatesDir)
	for i := range gates {
		enroll.Args = append(enroll.Args, gateName(i))
	}
	if output, err := enroll.CombinedOutput(); err != nil {
		return t, fmt.Errorf("%w: %s", err, output)
	}
	t.hub = exec.Command(binary, "hub", "--config", config, "--log-level", "error")
	t.hub.Stderr = os.Stderr
	if err := t.hub.Start(); err != nil {
		return t, err
	}
	_, err = until("the hub has published", func() bool { return t.view().PolicyVersion != "" })
	return t, err
}

func (t *hubProcess) close() {
	if t.hub != nil && t.hub.Process != nil {
		_ = t.hub.Process.Kill()
		_ = t.hub.Wait()
	}
	if t.echo != nil {
		_ = t.echo.Close()
	}
	_, _ = os.RemoveAll(t.gatesDir), os.RemoveAll(t.dir)
}

func (t *hubProcess) serveEchoes() {
	for {
		conn, err := t.echo.Accept()
		if err != nil {
			return
		}
		go func() {
			defer conn.Close()
			_, _ = io.CopyBuffer(struct{ io.Writer }{conn}, struct{ io.Reader }{conn}, make([]byte, 512))
		}()
	}
}

func (t *hubProcess) view() (view hub.View) {
	if response, err := http.Get("http://" + t.web + "/api/fleet"); err == nil {
		defer response.Body.Close()
		_ = json.UnmarshalRead(response.Body, &view) // it stays empty
	}
	return view
}

// revoke puts a new CRL into the hub's folder, and returns the time until every
// gate refuses a code that was green.
func (t *hubProcess) revoke(all func(func(*gate) bool) func() bool) (time.Duration, error) {
	w := t.world
	code, codeErr := w.DCCSigner.DCC(specimen.DCCVaccination(2, 2, w.Now.AddDate(0, -2, 0)), w.Now.Add(-time.Hour), w.Now.AddDate(1, 0, 0))
	crl, crlErr := w.DCCAuthority.CRL(w.Now, w.Now.AddDate(1, 0, 0), w.RevokedDCC, w.DCCSigner)
	if err := errors.Join(codeErr, crlErr); err != nil {
		return 0, err
	}
	says := func(reason credential.Reason) func() bool {
		return all(func(g *gate) bool {
			snapshot := g.syncer.Snapshot()
			if snapshot == g.judged {
				return false
			}
			g.judged = snapshot
			return pipeline.Verify([]byte(code), pipeline.Basis{Trust: (*trust.Snapshot)(snapshot), Policy: g.link.Policy().Policy}, time.Now()).Reason == reason
		})
	}
	if !says(credential.ReasonOK)() {
		return 0, errors.New("the code is not green before its revocation")
	}
	if err := os.WriteFile(filepath.Join(t.dir, "trust", "dcc-csca.crl"), crl, 0o600); err != nil {
		return 0, err
	}
	return until("every gate has the revocation", says(credential.ReasonSignerRevoked))
}

// usage is the hub's, in bytes and CPU time.
type usage struct {
	resident, peak int64
	cpu            time.Duration
}

func (t *hubProcess) usage() (u usage) {
	fieldsOf := func(name string) []string {
		data, _ := os.ReadFile(fmt.Sprintf("/proc/%d/%s", t.hub.Process.Pid, name))
		return strings.Fields(string(data))
	}
	number := func(text string) int64 {
		n, _ := strconv.ParseInt(text, 10, 64)
		return n
	}
	status := fieldsOf("status")
	for i, field := range status {
		switch field {
		case "VmRSS:":
			u.resident = number(status[i+1]) << 10
		case "VmHWM:":
			u.peak = number(status[i+1]) << 10
		}
	}
	if stat := fieldsOf("stat"); len(stat) > 14 { // utime and stime, in hundredths of a second
		u.cpu = time.Duration(number(stat[13])+number(stat[14])) * 10 * time.Millisecond
	}
	return u
}
