package service

import systemd "github.com/coreos/go-systemd/v22/daemon"

// notify sends a state to systemd, if systemd started this process. Errors are ignored, since
// systemd's own timeouts handle a lost message.
func notify(state string) { _, _ = systemd.SdNotify(false, state) }

// NotifyReady tells systemd that a start or a reload has finished.
func NotifyReady() { notify(systemd.SdNotifyReady) }

// NotifyReloading tells systemd that a reload has begun.
func NotifyReloading() { notify(systemd.SdNotifyReloading + "\n" + systemd.SdNotifyMonotonicUsec()) }

// NotifyStopping tells systemd that shutdown has begun.
func NotifyStopping() { notify(systemd.SdNotifyStopping) }

// NotifyAlive resets systemd's watchdog timer.
func NotifyAlive() { notify(systemd.SdNotifyWatchdog) }

// NotifyStatus sets the one line that "systemctl status" shows.
func NotifyStatus(line string) { notify("STATUS=" + line) }
