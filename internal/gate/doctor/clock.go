package doctor

import (
	"fmt"
	"path/filepath"
	"runtime/debug"
	"time"

	"golang.org/x/sys/unix"
)

type clock struct {
	synchronised, hardware bool
	// built is when this program's source was committed, if that is known.
	built time.Time
}

func readClock() (c clock) {
	state, err := unix.Adjtimex(&unix.Timex{})
	c.synchronised = err == nil && state != unix.TIME_ERROR
	devices, _ := filepath.Glob("/sys/class/rtc/rtc*")
	c.hardware = devices != nil
	if info, ok := debug.ReadBuildInfo(); ok {
		for _, s := range info.Settings {
			if s.Key == "vcs.time" {
				c.built, _ = time.Parse(time.RFC3339, s.Value)
			}
		}
	}
	return c
}

// checkClock checks the system time. behind is the error of Snapshot.CheckClock, or nil.
func (e *checker) checkClock(c clock, behind error) {
	const remedy = `run "sudo timedatectl set-ntp true", and check that a time server can be reached`
	const manualRemedy = remedy + `; with none, use "sudo timedatectl set-time"`
	now := e.now.UTC().Format("2006-01-02 15:04 MST")
	switch {
	case behind != nil:
		e.add(Fault, "clock", behind.Error(), manualRemedy)
	case e.now.Before(c.built.AddDate(0, 0, -1)):
		e.add(Fault, "clock", fmt.Sprintf("it says %s, but this sealgate dates from %s", now, c.built.Format(time.DateOnly)), manualRemedy)
	case !c.synchronised:
		e.add(Warning, "clock", "it says "+now+", and no time server has confirmed that", remedy)
	default:
		e.ok("clock", "%s, synchronised", now)
	}
	if !c.hardware {
		e.add(Warning, "clock", "there is no hardware clock, so after a power cut the time is wrong until the network is back", "fit a real-time clock with a battery")
	}
}
