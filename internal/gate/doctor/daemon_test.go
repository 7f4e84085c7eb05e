package doctor

import (
	"net/http"
	"net/http/httptest"
	"testing"

	"github.com/go-json-experiment/json"

	"github.com/sealgate/sealgate/internal/config"
	"github.com/sealgate/sealgate/internal/gate/status"
	"github.com/sealgate/sealgate/internal/platform/service"
)

func TestGPIOFaultHidesOnlyItself(t *testing.T) {
	const found, other = "red: no such line; choose another", "relay: permission denied; use sudo"
	for name, test := range map[string]struct{ problem, want string }{
		"the same": {found, ""},
		"another":  {other, `the daemon says: display "gpio": relay: permission denied`},
		"both":     {found + "; also " + other, "the daemon says: relay: permission denied"},
	} {
		t.Run(name, func(t *testing.T) {
			e := &checker{config: &config.Config{StateDir: t.TempDir()}}
			listener, err := service.Listen(e.config.StateDir)
			if err != nil {
				t.Fatal(err)
			}
			topic := status.DisplayTopic("gpio")
			view := status.Overview{Problems: []string{topic + ": " + test.problem}, ProblemTopics: []string{topic}}
			handler := http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { _ = json.MarshalWrite(w, view) })
			daemon := &httptest.Server{Listener: listener, Config: &http.Server{Handler: handler}}
			daemon.Start()
			defer daemon.Close()

			e.addLines(Fault, "gpio", "", found, "")
			e.checkDaemon(t.Context())
			got := ""
			for _, f := range e.findings[1:] {
				got += f.Message
			}
			if got != test.want {
				t.Errorf("got %q, want %q", got, test.want)
			}
		})
	}
}
