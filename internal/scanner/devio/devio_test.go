package devio

import (
	"testing"
	"time"

	"github.com/sealgate/sealgate/internal/scanner/scannertest"
)

func TestLateReaderGetsWhatIsWaiting(t *testing.T) {
	device, host := scannertest.PacketPair(t)
	scannertest.Send(t, device, []byte("rest"))
	buf := make([]byte, 16)
	for _, want := range []string{"rest", ""} {
		if n, err := ReadUntil(host, buf, time.Now().Add(-time.Second)); string(buf[:n]) != want || err != nil {
			t.Errorf("got %q, %v; want %q", buf[:n], err, want)
		}
	}
}
