package demo_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"image"
	"image/png"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/sealgate/sealgate/internal/testkit/gatetest"
)

func TestDemoPage(t *testing.T) {
	taken, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer taken.Close()
	dir := t.TempDir()
	command := gatetest.Command(t, "demo", "--dir", dir, "--port", fmt.Sprint(taken.Addr().(*net.TCPAddr).Port))
	input, err := command.StdinPipe()
	if err != nil {
		t.Fatal(err)
	}
	output := gatetest.Follow(t, command)
	words := strings.Fields(output.Await("/demo/"))
	url := words[len(words)-1]
	if strings.Contains(url, taken.Addr().String()+"/") {
		t.Fatalf("the demonstration claims the port that is taken: %s", url)
	}

	file := func(name string) string {
		data, _ := os.ReadFile(filepath.Join(dir, "specimens", name))
		return string(data)
	}
	var blank bytes.Buffer
	_ = png.Encode(&blank, image.NewGray(image.Rect(0, 0, 99, 99)))
	client := gatetest.New(t)
	_, list := client.Fetch(http.MethodGet, url+"specimens", "")
	var listed []struct{ Name, Text string }
	if err := json.Unmarshal([]byte(list), &listed); err != nil {
		t.Fatal(err)
	}
	clicked := map[string]string{} // what the page sends for a click
	for _, s := range listed {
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
		if _, answer := client.Fetch(http.MethodPost, url+"scan", c.body); !strings.Contains(answer, c.want) {
			t.Errorf("%.20q: got %s, want %s", c.body, answer, c.want)
		}
	}
	if status, _ := client.Fetch(http.MethodPost, url+"scan", file("dcc-test.txt"), "Origin", "https://elsewhere.example"); status != http.StatusForbidden {
		t.Errorf("another site's page can scan: %d", status)
	}
	if err := input.Close(); err != nil || command.Wait() != nil {
		t.Errorf("at the end of its input: %v, %v", err, command.ProcessState)
	}
}
