package doctor

import (
	"context"
	"fmt"
	"io/fs"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/sealgate/sealgate/display/socket"
	"github.com/sealgate/sealgate/display/web"
	"github.com/sealgate/sealgate/internal/display/gpioline"
	"github.com/sealgate/sealgate/internal/gate/status"
	"github.com/sealgate/sealgate/internal/platform/httpserver"
	"github.com/sealgate/sealgate/scanner/camera"
	"github.com/sealgate/sealgate/scanner/keyboard"
	scansocket "github.com/sealgate/sealgate/scanner/socket"
)

// checkTimeout bounds the wait for one device, such as a network camera.
const checkTimeout = 10 * time.Second

func (e *checker) checkScanners(ctx context.Context) {
	for _, s := range e.config.Scanners {
		name := status.ScannerTopic(s.Name)
		if settings, ok := s.Settings.(*scansocket.Config); ok {
			e.checkSocket("scanners", name, settings.Path)
			continue
		}
		if settings, ok := s.Settings.(*camera.Config); ok && e.skips("scanners", name, settings.URL != "") {
			continue
		} else if ok && e.running && strings.HasPrefix(strings.ToLower(settings.URL), "tcp:") {
			// Its server takes one client. checkDaemon reports any fault.
			e.ok("scanners", "%s: %s is left to the running daemon", name, settings.URL)
			continue
		}
		ctx, cancel := context.WithTimeout(ctx, checkTimeout)
		where, err := s.Device().Check(ctx)
		cancel()
		if err != nil {
			e.reported[name] = true
			e.addLines(Fault, "scanners", name+": ", err.Error(), `compare its entry with what "sealgate devices" prints`)
		} else {
			e.ok("scanners", "%s: %s", name, where)
		}
	}
	e.checkSealScanners()
}

// checkSealScanners names each keyboard scanner. It warns if the policy takes seals and no scanner can carry one.
func (e *checker) checkSealScanners() {
	var keyboards []string
	for _, s := range e.config.Scanners {
		if _, typed := s.Settings.(*keyboard.Config); typed {
			keyboards = append(keyboards, status.ScannerTopic(s.Name))
		}
	}
	if keyboards == nil {
		return
	}
	message := strings.Join(keyboards, ", ") + ": a keyboard scanner cannot carry a visa's seal, which is bytes"
	if p, err := e.config.PolicyInForce(); err == nil && p.AcceptsSeals() && len(keyboards) == len(e.config.Scanners) {
		e.add(Warning, "scanners", message, `switch the scanner to USB serial or HID POS, and change its "type"`)
	} else {
		e.ok("scanners", "%s", message)
	}
}

func (e *checker) checkDisplays() {
	for _, d := range e.config.Displays {
		name := status.DisplayTopic(d.Name)
		switch options := d.Options.(type) {
		case *socket.Config:
			e.checkSocket("displays", name, options.Path)
		case *web.Config:
			e.checkServer(name, httpserver.Config(options.Server))
		}
	}
	if hub := e.config.Hub; hub != nil {
		e.checkServer("the hub's page", hub.Web.Server)
	}
}

func (e *checker) checkSocket(check, name, path string) {
	if info, err := os.Lstat(path); err == nil && info.Mode()&fs.ModeSocket == 0 {
		e.add(Fault, check, fmt.Sprintf("%s: %s is there already, and is no socket", name, path), `remove it, or choose another "path"`)
	} else if e.checkWritable(check, name, filepath.Dir(path)) {
		e.ok(check, "%s: %s", name, path)
	}
}

// checkServer opens the port for a moment, unless the daemon has it.
func (e *checker) checkServer(name string, config httpserver.Config) {
	if !e.running {
		server, err := httpserver.Listen(config)
		if err != nil {
			e.addLines(Fault, "displays", name+": ", err.Error(), `check "listen", "tls" and "token_file"`)
			return
		}
		cancelled, cancel := context.WithCancel(context.Background())
		cancel()
		_ = server.Serve(cancelled, http.NotFoundHandler()) // closes the port
	}
	e.ok("displays", "%s: %s", name, config.URL())
}

func (e *checker) checkLines(chips []gpioline.Chip, specs []gpioline.Spec) {
	const fallback = `compare the entry with what "sealgate gpio list" prints`
	places, err := gpioline.Find(chips, specs)
	if err != nil {
		e.addLines(Fault, "gpio", "", err.Error(), fallback)
	}
	for _, place := range places {
		if err := place.Busy(); err != nil && (!e.running || place.UsedBy != gpioline.Consumer) {
			e.addLines(Fault, "gpio", "", err.Error(), fallback)
			continue
		}
		active := "high"
		if place.ActiveLow {
			active = "low"
		}
		e.ok("gpio", "%s: %s, active %s", place.Role, place.String(), active)
	}
}
