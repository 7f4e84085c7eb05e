package ssi

import (
	"encoding/binary"
	"slices"
	"strings"
	"testing"
	"time"
)

func decoded(status byte, text string) []byte {
	packet := append([]byte{byte(headerSize + 1 + len(text)), opDecode, fromScanner, status, 0x1c}, text...)
	return binary.BigEndian.AppendUint16(packet, checksum(packet))
}

func TestAbandonedScanDoesNotAffectTheNext(t *testing.T) {
	const head, tail, lost = "HC1:NCFOXN%TS3DH", "3ZSUZK+.V0ETD", "(lost)"
	first, last := decoded(statusMore, head), decoded(0, tail)
	corrupt := slices.Clone(first)
	corrupt[8]++
	resent := decoded(statusMore|statusResent, head)
	seal := decoded(statusMore, `{"data":{"hdr":`)
	for name, c := range map[string]struct {
		packets [][]byte
		want    []string
	}{
		"cut off":                   {[][]byte{seal, first, last}, []string{lost, head + tail}},
		"cut off and scanned again": {[][]byte{first, first, last}, []string{lost, head + tail}},
		"cut off, the next resent":  {[][]byte{seal, corrupt, resent, last}, []string{lost, head + tail}},
		"corrupt and never resent":  {[][]byte{corrupt, first, last}, []string{lost, head + tail}},
		"corrupt and resent":        {[][]byte{corrupt, resent, last}, []string{head + tail}},
		"an ACK was lost":           {[][]byte{first, resent, last}, []string{head + tail}},
		"only the tail is intact":   {[][]byte{corrupt, last}, []string{lost}},
	} {
		var r Receiver
		var got []string
		for _, packet := range c.packets {
			_, frames := r.Receive(packet, time.Time{})
			for _, frame := range frames {
				if frame.Damage != nil {
					frame.Data = []byte(lost)
				}
				got = append(got, string(frame.Data))
			}
		}
		if !slices.Equal(got, c.want) || r.Pending() {
			t.Errorf("%s: got %q, want %q; pending: %v", name, got, c.want, r.Pending())
		}
	}
}

func TestEndlessScanIsAnsweredOnce(t *testing.T) {
	var r Receiver
	var causes []string
	for range 1000 {
		_, frames := r.Receive(decoded(statusMore, strings.Repeat("A", 250)), time.Time{})
		for _, frame := range frames {
			causes = append(causes, frame.Damage.Error())
		}
	}
	if len(causes) != 1 || !strings.Contains(causes[0], "64 KiB") || r.scan.Data != nil || r.Expire(time.Time{}) != nil {
		t.Errorf("got %q, and kept %d bytes", causes, len(r.scan.Data))
	}
}
