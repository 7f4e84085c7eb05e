package lane

import (
	"cmp"
	"errors"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/sealgate/sealgate/display"
	"github.com/sealgate/sealgate/internal/audit/passback"
	"github.com/sealgate/sealgate/pipeline"
	"github.com/sealgate/sealgate/pipeline/credential"
)

// sleep lets time pass. It first takes the lane's lock, which orders what the test has written
// before the events that the lane's timer emits meanwhile.
func sleep(l *Lane, pause time.Duration) {
	l.mu.Lock()
	woken := time.After(pause)
	l.mu.Unlock()
	<-woken
}

// play runs a script on a lane with one stop output and five seconds to pass, and returns what
// happened. A step is a duration, an input with + or -, or one of the words below.
func play(inputs []Input, script string) string {
	var log []string
	var confirm func()
	note := func(err error) {
		if fault, ok := errors.AsType[*credential.Fault](err); ok {
			log = append(log, string(fault.Reason))
		} else if err != nil {
			log = append(log, "error")
		}
	}
	l := New(func(e *display.LaneEvent) {
		word := cmp.Or(string(e.Outcome), string(e.Kind))
		switch {
		case e.Stopped != nil:
			confirm = e.Stopped
		case e.GivenBack:
			word += ":back"
		case e.UsedAgain:
			word += ":again"
		}
		log = append(log, word)
	})
	defer l.Stop()
	l.Configure(5*time.Second, 1)
	l.Wire(Wiring{"io": inputs})
	sensor, p := l.Sensor("io"), proof{passback.New(nil, ""), 1}
	scan := func(result credential.Result) {
		if err := l.Admit(); err != nil {
			note(err)
			return
		}
		l.Verdict(&pipeline.Outcome{Verdict: pipeline.Verdict{Result: result}}, p, func(o *pipeline.Outcome) { log = append(log, string(o.Result)) })
	}
	// judged ends the judging of a scan that was admitted earlier.
	judged := func(result credential.Result) {
		l.Verdict(&pipeline.Outcome{Verdict: pipeline.Verdict{Result: result}}, p, func(o *pipeline.Outcome) { log = append(log, string(o.Reason)) })
	}
	steps := map[string]func(){
		"rest": func() {
			for _, input := range inputs {
				sensor.Level(input, false)
			}
		},
		"green":      func() { scan(credential.Green) },
		"red":        func() { scan(credential.Red) },
		"slow-green": func() { judged(credential.Green) },
		"slow-red":   func() { judged(credential.Red) },
		"walk":       func() { sensor.Level(Passed, true); sensor.Level(Passed, false) },
		"confirm":    func() { confirm() },
		"fault":      sensor.Unreadable,
		"no-stop":    func() { l.Configure(5*time.Second, 0) },
		"unwire":     func() { l.Wire(nil) },
		"crashed":    l.Shut,
		"lapse":      func() { l.SetClosed(NoFlight, true) },
		"override":   func() { note(l.Override("desk", "crew")) },
		"release":    func() { note(l.Release(nil, "desk", "other")) },
		"problems":   func() { log = append(log, strings.Repeat("!", len(l.Status().Problems))+".") },
	}
	for step := range strings.FieldsSeq(script) {
		if pause, err := time.ParseDuration(step); err == nil {
			sleep(l, pause)
		} else if do := steps[step]; do != nil {
			do()
		} else {
			sensor.Level(Input(step[:len(step)-1]), strings.HasSuffix(step, "+"))
		}
		synctest.Wait()
	}
	return strings.Join(log, " ")
}

func TestScripts(t *testing.T) {
	all := []Input{Passed, Override, Inhibit, Tamper}
	for _, c := range []struct {
		name         string
		inputs       []Input
		script, want string
	}{
		{"a passage and a tailgater", all, "rest green green walk walk", "green lane_busy passed unauthorised"},
		{"given back once", all, "rest green 5s green confirm green 5s confirm", "green stop lane_busy timeout:back green stop timeout"},
		{"a passage before stop is written", all, "rest green 5s walk confirm", "green stop passed"},
		{"a late passage", all, "rest green 5s confirm 2s walk walk", "green stop timeout:back passed:again unauthorised"},
		{"too late", all, "rest green 5s confirm 3s walk", "green stop timeout:back unauthorised"},
		{"no stop output", all, "no-stop rest green 5s", "green stop timeout:back"},
		{"stop is not written at first", all, "rest green 7s confirm 1m", "green stop timeout stop"},
		{"a stuck sensor", all, "rest passed+ green 5s confirm", "unauthorised green stop timeout"},
		{"a fire alarm", all, "rest green inhibit+ confirm green override inhibit-", "green stop closed timeout:back lane_closed lane_closed opened"},
		{"a pulled cable", all, "rest green fault confirm rest", "green stop closed timeout opened"},
		{"a lapsed flight", all, "rest green lapse confirm problems", "green stop closed timeout:back !."},
		{"the sensor is unconfigured", all, "rest green unwire 5s confirm", "green stop timeout"},
		{"inputs that are never read", all, "fault green 2s problems rest green", "lane_closed closed !. opened green"},
		{"stuck at the start", all, "override+ passed+ tamper+ inhibit- override+ override- override+", "tamper override"},
		{"stuck after a fault", all, "rest fault override+ passed+ tamper- inhibit-", "closed opened"},
		{"one override at a time", all, "rest override+ override- override+ override walk walk", "override lane_busy passed unauthorised"},
		{"tampering outlasts a fault", all, "rest tamper+ problems fault tamper+ tamper-", "tamper !. closed tamper_ended"},
		{"three time-outs", all, "no-stop rest override 5s override 5s problems override 5s problems walk problems",
			"override stop timeout override stop timeout . override stop timeout !. passed ."},
		{"a release", all, "rest release green release walk release release", "error green lane_busy passed release:back error"},
		{"after a crash", all, "rest crashed 2s confirm 1m", "stop stop"},
		{"a green ends the retries", all, "rest crashed green 4s walk", "stop green passed"},
		{"an override during a slow claim", all, "rest override slow-red slow-green walk", "override lane_busy lane_busy passed"},
		{"a closing during a slow claim", all, "rest inhibit+ slow-green inhibit- walk", "closed lane_closed opened unauthorised"},
		{"no passed input", nil, "red green green 4s red confirm 1s red", "red green green red stop red"},
		{"an override with no passed input", nil, "override red confirm 1m", "override red stop"},
	} {
		synctest.Test(t, func(t *testing.T) {
			if got := play(c.inputs, c.script); got != c.want {
				t.Errorf("%s: got %q, want %q", c.name, got, c.want)
			}
		})
	}
}
