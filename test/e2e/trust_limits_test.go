package e2e

import (
	"archive/zip"
	"bytes"
	"compress/gzip"
	"fmt"
	"net/http"
	"os"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/sealgate/sealgate/internal/testkit"
	"github.com/sealgate/sealgate/internal/trust/trusttest"
)

const downloadLimit = 256 << 20

// paddedTo sends a text and then spaces, up to a size or until the client leaves.
func paddedTo(size int, stated bool, text []byte) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) {
		if stated {
			w.Header().Set("Content-Length", strconv.Itoa(size))
		}
		_, err := w.Write(text)
		spaces := bytes.Repeat([]byte(" "), 1<<20)
		for left := size - len(text); left > 0 && err == nil; left -= len(spaces) {
			_, err = w.Write(spaces[:min(left, len(spaces))])
		}
	}
}

// peakBelow fails the test if the daemon has ever had so many MiB resident.
func (g *trustGate) peakBelow(most int) {
	g.t.Helper()
	_, after, _ := strings.Cut(string(trusttest.Must(os.ReadFile(fmt.Sprintf("/proc/%d/status", g.PID())))), "VmHWM:")
	peak := trusttest.Must(strconv.Atoi(strings.Fields(after)[0])) >> 10
	if g.t.Logf("peak: %d MiB", peak); peak >= most && !testkit.Racing() {
		g.t.Errorf("the daemon took %d MiB, want less than %d", peak, most)
	}
}

// Servers that send too much, all at once, must not get the gate killed for its memory.
func TestADownloadAtAndPastItsLimit(t *testing.T) {
	g := newTrustGate(t)
	lists := g.keyLists()
	g.serve("lab", trusttest.Must(g.World.DIDKey.Document()))
	g.source("lab", "type: did, url: URL/lab")
	g.start()

	var megabyte bytes.Buffer
	packer := gzip.NewWriter(&megabyte)
	trusttest.Must(packer.Write(make([]byte, 1<<20)))
	trusttest.Must(0, packer.Close())
	g.handle("cscas", func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Encoding", "gzip")
		_, _ = w.Write(bytes.Repeat(megabyte.Bytes(), 1024))
	})
	g.handle("who", paddedTo(1<<31-1, false, nil))
	for _, word := range []string{"eu", "national", "labs", "cards", "creds"} {
		g.handle(word, paddedTo(downloadLimit+1, true, nil))
	}
	if output := g.expectOutput(1, "", "sync"); strings.Count(output, "larger than the limit of 256 MiB") != len(lists) {
		t.Errorf("not every source names the limit:\n%s", output)
	}
	for _, list := range lists {
		g.expectVerdict(list.name, list.code(0), "ok")
	}
	g.peakBelow(500)
	for _, list := range lists { // or their retries would go on beside the next download
		g.handle(list.name, http.NotFound)
	}
	g.handle("lab", paddedTo(downloadLimit, true, trusttest.Must(g.World.DIDKey.Document())))
	g.expectOutput(0, "ok", "sync", "lab")
}

// Small downloads can be made to take much memory or time: by packing, by
// nesting, by many tiny members, or by pages that never end.
func TestBombsAndEndlessListsNameTheirLimit(t *testing.T) {
	g := newTrustGate(t)
	lists := g.keyLists()
	g.start()
	var bomb bytes.Buffer
	archive := zip.NewWriter(&bomb)
	for _, name := range []string{"a.ml", "b.ml"} {
		trusttest.Must(archive.CreateRaw(&zip.FileHeader{Name: name, Method: zip.Deflate, UncompressedSize64: downloadLimit/2 + 1}))
	}
	trusttest.Must(0, archive.Close())
	deep, wide := bytes.Repeat([]byte(`{"payload":`), 1<<16), append([]byte(`{"publicKey":[`), bytes.Repeat([]byte("0,"), 1<<20)...)
	g.save("trust/huge.pem", nil)
	trusttest.Must(0, os.Truncate(g.Path("trust/huge.pem"), downloadLimit+1))
	g.save("trust/copied.log", bytes.Repeat([]byte("a line of a log\r\n"), 1<<20))
	if output := g.expectOutput(1, "huge.pem: larger than the limit of 256 MiB", "sync", "local"); !strings.Contains(output, "copied.log: not a certificate") {
		t.Errorf("a large stray file is not named:\n%s", output)
	}
	for _, c := range []struct {
		sources string
		body    []byte
		words   string
	}{
		{"cscas", bomb.Bytes(), "inflates past the limit of 256 MiB"},
		{"cscas", bytes.Repeat([]byte{0x30, 0x80}, 1<<16), "nested deeper than 32"},
		{"cscas creds", append([]byte{0x30, 0x81, 0x80}, bytes.Repeat([]byte{0x30, 0}, 1<<20)...), "more objects than the limit"},
		{"eu national who labs cards creds", deep, "nested deeper than the limit of 32"},
		{"eu national who labs cards creds", wide, "more values than the limit"},
	} {
		names := strings.Fields(c.sources)
		for _, name := range names {
			g.serve(name, c.body)
		}
		if output := g.expectOutput(1, "", append([]string{"sync", "--json"}, names...)...); strings.Count(output[:strings.Index(output, `"problems"`)], c.words) != len(names) {
			t.Errorf("not each of %s says %q:\n%s", names, c.words, output)
		}
	}
	for _, list := range lists {
		g.handle(list.name, http.NotFound)
	}

	var count atomic.Int64
	g.handle("national", func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("X-RESUME-TOKEN", strconv.FormatInt(1000+count.Add(1), 10))
		_, _ = w.Write([]byte(`["AAAA"]`))
	})
	g.handle("eu", func(w http.ResponseWriter, _ *http.Request) { _, _ = fmt.Fprintf(w, `[{"kid": "%d"}]`, count.Add(1)) })
	if output := g.expectOutput(1, "", "sync", "eu", "national"); strings.Count(output, "goes on past the limit") != 2 {
		t.Errorf("an endless list does not name its limit:\n%s", output)
	}
	for _, list := range lists {
		g.expectVerdict(list.name, list.code(0), "ok")
	}
	g.peakBelow(300)
}
