package socket

import (
	"math/rand/v2"
	"path/filepath"
	"strings"
	"testing"

	"github.com/sealgate/sealgate/internal/platform/unixsock"
	"github.com/sealgate/sealgate/internal/scanner/scannertest"
)

func TestSealsAmongOtherCodes(t *testing.T) {
	path := filepath.Join(t.TempDir(), "s.sock")
	w := scannertest.Supervise(t, New("kiosk", Config{Path: path}))
	w.Await(true)
	for seed := range uint64(50) {
		r := rand.New(rand.NewPCG(seed, 19))
		codes, scans := scannertest.SealsAmongOthers(r)
		conn, err := unixsock.Dial(t.Context(), path)
		if err != nil {
			t.Fatal(err)
		}
		// One write, since a pause of the test could pass for the idle gap. The serial test cuts the same stream.
		if _, err := conn.Write([]byte(strings.Join(scans, ""))); err != nil {
			t.Fatal(err)
		}
		for _, code := range codes {
			answer(w.Expect(code), "")
		}
		conn.Close()
	}
}
