package broker

import (
	"log/slog"
	"strings"
	"testing"
	"testing/synctest"
)

func TestARevokedGateDoesNotCrowdTheLog(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var out strings.Builder
		l := &logger{log: slog.New(slog.NewTextHandler(&out, nil))}
		for cid := range 60 {
			l.Errorf("127.0.0.1:36592 - cid:%d - authentication error", cid)
		}
		l.Errorf("no space left on device")
		if text := out.String(); strings.Count(text, "revoked") != 1 || !strings.Contains(text, "no space") {
			t.Error(text)
		}
	})
}
