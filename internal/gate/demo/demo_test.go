package demo_test

import (
	"archive/zip"
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"image"
	"image/png"
	"io"
	"net"
	"net/http"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/sealgate/sealgate/internal/testkit/gatetest"
)

// running is the built program's demo.
type running struct {
	t        *testing.T
	url, dir string
	command  *exec.Cmd
	input    io.WriteCloser
	output   *gatetest.Follower
	client   *gatetest.Gate
}

func startDemo(t *testing.T, flags ...string) *running {
	t.Helper()
	d := &running{t: t, dir: t.TempDir(), client: gatetest.New(t)}
	d.command = gatetest.Command(t, append([]string{"demo", "--dir", d.dir, "--port", "0"}, flags...)...)
	var err error
	if d.input, err = d.command.StdinPipe(); err != nil {
		t.Fatal(err)
	}
	d.output = gatetest.Follow(t, d.command)
	first := d.output.Await("")
	if d.url = strings.TrimPrefix(first, "Open "); !strings.HasSuffix(d.url, "/demo/") {
		t.Fatalf("the first line is not the address: %s", first)
	}
	d.output.Await("Ctrl-D")
	rows := 0
	for line := range strings.Lines(strings.ReplaceAll(d.output.Seen, d.dir, "")) {
		rows += 1 + len(line)/80
	}
	if rows > 23 {
		t.Errorf("the address scrolls off a terminal of 80 by 24:\n%s", d.output.Seen)
	}
	return d
}

func (d *running) fetch(method, route, body string) string {
	d.t.Helper()
	base, _ := url.Parse(d.url)
	address, _ := base.Parse(route)
	_, answer := d.client.Fetch(method, address.String(), body)
	return answer
}

func (d *running) specimen(name string) string {
	d.t.Helper()
	data, err := os.ReadFile(filepath.Join(d.dir, "specimens", name))
	if err != nil {
		d.t.Fatal(err)
	}
	return string(data)
}

type listed struct {
	Name   string `json:"name"`
	Text   string `json:"text"`
	Result string `json:"result"`
	Reason string `json:"reason"`
}

func TestEachSpecimenGetsWhatItSaysToExpect(t *testing.T) {
	d := startDemo(t)
	var samples []listed
	if err := json.Unmarshal([]byte(d.fetch("GET", "specimens", "")), &samples); err != nil || len(samples) < 30 {
		t.Fatalf("%d specimens: %v", len(samples), err)
	}
	for _, s := range samples[:len(samples)-1] { // the last completes a code in parts
		if answer := d.fetch("POST", "scan", s.Text); !strings.Contains(answer, fmt.Sprintf(`"reason":%q`, s.Reason)) {
			t.Errorf("%s: got %s, want %s", s.Name, answer, s.Reason)
		}
	}
}

func TestAJourneyCanBeLeftAtAnyStepForAnother(t *testing.T) {
	d := startDemo(t)
	type journey struct {
		Name  string
		Steps []struct {
			Action   string
			Specimen listed
		}
	}
	var journeys []journey
	if err := json.Unmarshal([]byte(d.fetch("GET", "journeys", "")), &journeys); err != nil || len(journeys) != 3 {
		t.Fatalf("%d journeys: %v", len(journeys), err)
	}
	take := func(j journey, steps int, after string) {
		d.fetch("POST", "begin?journey="+j.Name, "")
		for _, step := range j.Steps[:steps] {
			want := map[string]string{"scan": fmt.Sprintf(`"result":%q`, step.Specimen.Result), "override": `"state":"granted"`, "walk": `"state":"free"`}
			if answer := d.fetch("POST", step.Action+"?journey="+j.Name, step.Specimen.Text); !strings.Contains(answer, want[step.Action]) {
				t.Errorf("%s after %s: %s %s: %s", j.Name, after, step.Action, step.Specimen.Name, answer)
			}
		}
	}
	for _, left := range journeys {
		for _, next := range journeys {
			for steps := 1; steps < len(left.Steps); steps++ {
				take(left, steps, "a whole journey")
				take(next, len(next.Steps), fmt.Sprint(steps, " steps of ", left.Name))
			}
		}
	}

	// The lane is the real one, and a request that names no journey has the default rules.
	take(journeys[0], 2, "all")
	for _, c := range []struct{ route, body, want string }{
		{"scan?journey=yellow-card", d.specimen("journey-yellow-card.png"), `"reason":"lane_busy"`},
		{"override", "", "refused"},
		{"walk", "", `"unauthorised":0`},
		{"walk", "", `"unauthorised":1`},
		{"scan?journey=yellow-card", d.specimen("journey-yellow-card.png"), `"result":"pending"`},
		{"scan?journey=yellow-card", d.specimen("journey-boarding-pass.png"), `"result":"green"`},
		{"scan?journey=visa", d.specimen("journey-visa.png"), `"result":"pending"`},
		{"scan?journey=none", "text", "no journey"},
		{"scan", d.specimen("dcc-test.txt"), `"result":"green"`},
	} {
		if answer := d.fetch("POST", c.route, c.body); !strings.Contains(answer, c.want) {
			t.Errorf("%s: got %s, want %s", c.route, answer, c.want)
		}
	}
}

// pass returns a wallet's file with a code.
func pass(t *testing.T, code string) []byte {
	var file bytes.Buffer
	archive := zip.NewWriter(&file)
	entry, err := archive.Create("pass.json")
	if err == nil {
		_, err = fmt.Fprintf(entry, `{"barcodes": [{"format": "PKBarcodeFormatQR", "message": %q, "messageEncoding": "iso-8859-1"}]}`, strings.TrimSpace(code))
	}
	if err := errors.Join(err, archive.Close()); err != nil {
		t.Fatal(err)
	}
	return file.Bytes()
}

func TestTerminalTakesFiles(t *testing.T) {
	d := startDemo(t)
	path := filepath.Join(t.TempDir(), "my card.pkpass")
	broken := filepath.Join(t.TempDir(), "broken.png")
	if err := errors.Join(os.WriteFile(path, pass(t, d.specimen("dcc-test.txt")), 0o600), os.WriteFile(broken, []byte(d.specimen("dcc-test.png")[:200]), 0o600)); err != nil {
		t.Fatal(err)
	}
	for _, c := range []struct{ line, want string }{
		{path, "GREEN"},
		{"'" + path + "' ", "GREEN"},
		{strings.ReplaceAll(path, " ", `\ `), "GREEN"},
		{"file://" + strings.ReplaceAll(path, " ", "%20"), "GREEN"},
		{broken, "Not scanned: " + broken},
		{d.specimen("dcc-forged.txt"), "bad_signature"},
	} {
		fmt.Fprintln(d.input, c.line)
		d.output.Await(c.want)
	}

	piped := gatetest.Command(t, "demo", "--port", "0", "--trust", filepath.Join(d.dir, "trust"))
	piped.Stdin = bytes.NewReader(pass(t, d.specimen("dcc-test.txt")))
	output, err := piped.CombinedOutput()
	if _, after, _ := strings.Cut(string(output), "Ctrl-D"); err != nil || !strings.Contains(after, "GREEN") || !strings.Contains(after, "The input has ended") {
		t.Errorf("a piped file: %v\n%s", err, output)
	}
}

func TestDemoPage(t *testing.T) {
	taken, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer taken.Close()
	d := startDemo(t, "--port", fmt.Sprint(taken.Addr().(*net.TCPAddr).Port))
	if strings.Contains(d.url, taken.Addr().String()+"/") {
		t.Fatalf("the demonstration claims the port that is taken: %s", d.url)
	}

	file := d.specimen
	var blank bytes.Buffer
	_ = png.Encode(&blank, image.NewGray(image.Rect(0, 0, 99, 99)))
	var samples []listed
	if err := json.Unmarshal([]byte(d.fetch("GET", "specimens", "")), &samples); err != nil {
		t.Fatal(err)
	}
	clicked := map[string]string{} // what the page sends for a click
	for _, s := range samples {
		clicked[s.Name] = s.Text
	}
	for _, c := range []struct{ body, want string }{
		{file("dcc-vaccination.png"), `"result":"green"`},
		{file("dcc-vaccination.png"), `"result":"green"`}, // a second click is no repeat to be dropped
		{"\ufeff" + file("vds-nc-vaccination.txt"), `"result":"green"`},
		{`"` + strings.TrimSpace(file("dcc-test.txt")) + `"`, `"result":"green"`}, // as copied from JSON
		{file("shc-part-3.png"), `"progress":{"have":1,"total":3}`},
		{file("shc-part-1.txt"), `"progress":{"have":2,"total":3}`},
		{file("shc-part-2.txt"), `"result":"green"`},
		{string(pass(t, file("dcc-test.txt"))), `"result":"green"`},
		{file("dcc-old-test.txt"), `"rule":"test.too_old"`},
		{file("cred-forged.png"), `"reason":"bad_signature"`},
		{clicked["vds-visa"], `"rule":"proof.kind"`},
		{clicked["vds-expired"], `"reason":"expired"`},
		{"]d1" + file("vds-visa.txt"), `"rule":"proof.kind"`}, // as a scanner sent it
		{strings.Repeat("line\n", 100), `"reason":"unsupported"`},
		{blank.String(), "shows no readable"},
		{file("dcc-test.png")[:200], "PNG"},
		{"%PDF-1.4\n", "PDF"},
		{" \n", "between 1 byte and 64 KiB"},
	} {
		if answer := d.fetch("POST", "scan", c.body); !strings.Contains(answer, c.want) {
			t.Errorf("%.20q: got %s, want %s", c.body, answer, c.want)
		}
	}
	for _, route := range []string{"scan", "begin", "override", "walk"} {
		if status, _ := d.client.Fetch(http.MethodPost, d.url+route, file("dcc-test.txt"), "Origin", "https://elsewhere.example"); status != http.StatusForbidden {
			t.Errorf("another site's page can %s: %d", route, status)
		}
	}
	if err := d.input.Close(); err != nil || d.command.Wait() != nil {
		t.Errorf("at the end of its input: %v, %v", err, d.command.ProcessState)
	}
}
