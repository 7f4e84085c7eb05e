// Package notify tells systemd how a service is doing, if systemd started it. A
// lost message needs no handling: systemd's own time-outs act on it.
package notify

import systemd "github.com/coreos/go-systemd/v22/daemon"

func send(state string) { _, _ = systemd.SdNotify(false, state) }

// Ready ends a start or a reload.
func Ready() { send(systemd.SdNotifyReady) }

// Reloading begins a reload.
func Reloading() { send(systemd.SdNotifyReloading + "\n" + systemd.SdNotifyMonotonicUsec()) }

// Stopping begins a stop.
func Stopping() { send(systemd.SdNotifyStopping) }

// Alive feeds the watchdog.
func Alive() { send(systemd.SdNotifyWatchdog) }

// Status sets the one line that "systemctl status" shows.
func Status(line string) { send("STATUS=" + line) }
