package camera

import (
	"bytes"
	"context"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/sealgate/sealgate/internal/scanner/scannertest"
	"github.com/sealgate/sealgate/scanner"
)

// serveRaw sends the data to each client, and then waits for it to leave.
func serveRaw(t *testing.T, data []byte) (url string, listener net.Listener) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { listener.Close() })
	go func() {
		for {
			conn, err := listener.Accept()
			if err != nil {
				return
			}
			if n, _ := conn.Write(data); n > 0 {
				_, _ = io.Copy(io.Discard, conn)
			}
			conn.Close()
		}
	}()
	return "tcp://" + listener.Addr().String(), listener
}

func TestRawStream(t *testing.T) {
	whole := compress(t, photo(t, 320, 240, dcc, 1))
	open := whole[:len(whole)-2]
	for name, data := range map[string][]byte{
		"joined in a frame": slices.Concat(whole[900:], whole), "no end marker": slices.Concat(open, open), "doubled start": slices.Concat(whole[:2], whole),
	} {
		t.Run(name, func(t *testing.T) {
			url, _ := serveRaw(t, data)
			if where, err := newDevice(url).Check(t.Context()); where != url || err != nil {
				t.Errorf("Check returned %q, %v", where, err)
			}
			scannertest.Supervise(t, newDevice(url)).Expect(dcc)
		})
	}
}

func bothFail(t *testing.T, d *device, want ...string) {
	t.Helper()
	_, err := d.Check(t.Context())
	scannertest.Contains(t, err, want...)
	scannertest.Contains(t, d.Run(t.Context(), scanner.Link{}), want...)
}

func TestFaultsOfARawStream(t *testing.T) {
	url, _ := serveRaw(t, []byte("\x00\x00\x00\x01\x27\x64\x00\x28\xac\x2b\x40\x28"))
	bothFail(t, newDevice(url), "H.264", "--codec mjpeg")
	url, listener := serveRaw(t, nil)
	bothFail(t, newDevice(url), "ended before its first frame")
	listener.Close()
	bothFail(t, newDevice(url), url, "refused", "start the program")
}

func TestCheckWantsAFrame(t *testing.T) {
	url, _ := serveRaw(t, bytes.Repeat([]byte("raw video \xff\xd8\xff\xd9"), 100))
	ctx, cancel := context.WithTimeout(t.Context(), 2*time.Second)
	defer cancel()
	_, err := newDevice(url).Check(ctx)
	scannertest.Contains(t, err, "no JPEG frame", "-f mjpeg")
}

func TestAStreamInTheWrongKey(t *testing.T) {
	for address, want := range map[string]string{"rtsp://gate:secret@127.0.0.1/live": "an RTSP camera", "tcp://127.0.0.1:8494": `address as "url"`} {
		d := newDevice("")
		d.config.Device = address
		bothFail(t, d, want)
	}
}

func TestHTTPToAnotherKindOfServer(t *testing.T) {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		if conn, _, err := http.NewResponseController(w).Hijack(); err == nil {
			_, _ = io.WriteString(conn, "RTSP/1.0 400 Bad Request\r\n\r\n")
			conn.Close()
		}
	}))
	defer server.Close()
	scannertest.Contains(t, newDevice(server.URL).Run(t.Context(), scanner.Link{}), "no web server", "sealgate-ffmpeg.service")
}

func TestRibbonCameraIsNamed(t *testing.T) {
	for _, name := range []string{"unicam-image", "rp1-cfe-csi2_ch0"} {
		d := newDevice("")
		d.tree = scannertest.Tree(t)
		folder, node := d.tree.Path("sys/class/video4linux/video0"), d.tree.Path("dev/video0")
		for _, err := range []error{
			os.MkdirAll(folder, 0o700), os.MkdirAll(filepath.Dir(node), 0o700),
			os.WriteFile(filepath.Join(folder, "name"), []byte(name+"\n"), 0o600), os.Symlink(os.DevNull, node),
		} {
			if err != nil {
				t.Fatal(err)
			}
		}
		bothFail(t, d, "no USB camera", "video0: this is a Raspberry Pi's ribbon camera", "sealgate-rpicam.service")
		d.config.Device, d.finder.Address.Device = node, node
		bothFail(t, d, "ribbon camera", "url: tcp://")
	}
}
