package service

import systemd "github.com/coreos/go-systemd/v22/daemon"

// send tells systemd how the service is doing, if systemd started it. A lost
// message needs no handling: the time-outs of systemd act on it.
func send(state string) { _, _ = systemd.SdNotify(false, state) }

// NotifyReady ends a start or a reload.
func NotifyReady() { send(systemd.SdNotifyReady) }

// NotifyReloading begins a reload.
func NotifyReloading() { send(systemd.SdNotifyReloading + "\n" + systemd.SdNotifyMonotonicUsec()) }

// NotifyStopping begins a stop.
func NotifyStopping() { send(systemd.SdNotifyStopping) }

// NotifyAlive feeds the watchdog.
func NotifyAlive() { send(systemd.SdNotifyWatchdog) }

// NotifyStatus sets the one line that "systemctl status" shows.
func NotifyStatus(line string) { send("STATUS=" + line) }
