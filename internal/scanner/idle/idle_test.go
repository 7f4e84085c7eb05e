package idle

import (
	"testing"
	"time"

	"github.com/sealgate/sealgate/internal/scanner/rig"
)

func TestLateReaderGetsWhatIsWaiting(t *testing.T) {
	device, host := rig.Packets(t)
	rig.Send(t, device, []byte("rest"))
	buf := make([]byte, 16)
	for _, want := range []string{"rest", ""} {
		if n, err := Read(host, buf, time.Now().Add(-time.Second)); string(buf[:n]) != want || err != nil {
			t.Errorf("got %q, %v; want %q", buf[:n], err, want)
		}
	}
}
