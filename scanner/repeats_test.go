package scanner

import (
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"
)

// play shows a code every 500 ms, and returns those that were admitted. "." is
// a step with no code, "!" a damaged scan, and "x1" part 1 of 3 of the series x.
// answer gives the verdict on each admitted code.
func play(traits Traits, script string, answer func(code string) Answer) string {
	r, now := newRepeatFilter(traits), time.Now()
	var admitted []string
	for code := range strings.FieldsSeq(script) {
		now = now.Add(500 * time.Millisecond)
		scan := Scan{Data: []byte(code), Began: now, At: now}
		switch {
		case code == ".":
			continue
		case code == "!":
			scan.Data, scan.Damage = nil, errors.New("damaged")
		case len(code) == 2:
			scan.Data = fmt.Appendf(nil, "multi|w3cvc|03|0%c|%s", code[1], code)
		}
		if r.isNew(&scan) {
			admitted = append(admitted, code)
			if scan.Answer != nil && answer != nil {
				scan.Answer(answer(code))
			}
		}
	}
	return strings.Join(admitted, " ")
}

func TestRepeats(t *testing.T) {
	hardware, camera := Traits{RepeatAfter: 2 * time.Second}, Traits{RepeatAfter: 2 * time.Second, WideView: true}
	for _, c := range []struct {
		name         string
		traits       Traits
		script, want string
	}{
		{"held", hardware, "a a a a a a a . . a", "a"},
		{"taken away", hardware, "a . . . a", "a a"},
		{"another between", hardware, "a b a", "a b a"},
		{"scan again", hardware, "a ! ! a", "a ! ! a"},
		{"off", Traits{}, "a a x0 x0", "a a x0 x0"},
		{"two in view", camera, "a b a b a b b b b b a", "a b a"},
		{"one part held", hardware, "x0 x0 x0 x0 x0 x0", "x0"},
		{"loop longer than the window", hardware, "x0 . x1 . x2 . x0 . x1 . x2", "x0 x1 x2"},
		{"series shown again", camera, "x0 x1 x2 . . . x1 x2 x0", "x0 x1 x2 x1 x2 x0"},
		{"series beside a code", camera, "x0 a x1 a x2 a x0 a", "x0 a x1 x2"},
		{"next series shares a part", hardware, "x0 x1 x2 x0 y1 y2 x0", "x0 x1 x2 y1 y2 x0"},
		{"series after another code", hardware, "x0 x1 a x0 x1 x2", "x0 x1 a x0 x1 x2"},
	} {
		if got := play(c.traits, c.script, nil); got != c.want {
			t.Errorf("%s: got %q, want %q", c.name, got, c.want)
		}
	}
}

func TestSeriesCanAlwaysFinish(t *testing.T) {
	verdict := func(result string, valid bool) Answer {
		return Answer{Result: result, JSON: func() []byte { return fmt.Appendf(nil, `{"valid":%v}`, valid) }}
	}
	for _, c := range []struct {
		name    string
		needs   int // parts until the verdict
		verdict Answer
		want    string
	}{
		{"at once", 3, verdict("green", true), "x0 x1 x2"},
		{"the first part was dropped", 4, verdict("green", true), "x0 x1 x2 x0"},
		{"waiting for a boarding pass", 3, verdict("pending", true), "x0 x1 x2"},
	} {
		got := play(Traits{RepeatAfter: 2 * time.Second}, strings.Repeat("x0 x1 x2 ", 4), func(string) Answer {
			if c.needs--; c.needs == 0 {
				return c.verdict
			}
			return verdict("pending", false)
		})
		if got != c.want {
			t.Errorf("%s: got %q, want %q", c.name, got, c.want)
		}
	}
}

func TestHeldOnASlowLine(t *testing.T) {
	r, now := newRepeatFilter(Traits{RepeatAfter: 2 * time.Second}), time.Now()
	r.isNew(&Scan{Data: []byte("a"), Began: now, At: now.Add(3 * time.Second)})
	if r.isNew(&Scan{Data: []byte("a"), Began: now.Add(4 * time.Second), At: now.Add(7 * time.Second)}) {
		t.Error("the time on the line counted as time out of sight")
	}
}

func TestAScanThatWasTurnedAwayStartsNoRepeatWindow(t *testing.T) {
	hardware, camera := Traits{RepeatAfter: 2 * time.Second}, Traits{RepeatAfter: 2 * time.Second, WideView: true}
	for _, c := range []struct {
		traits       Traits
		turnedAway   int
		script, want string
	}{
		{hardware, 2, "a a a a a", "a a a"},
		{camera, 2, "a a a a a a a a", "a a a"},
		{camera, 2, "a a a", "a a"},
		{hardware, 1, "x0 x0 x0 x1", "x0 x0 x1"},
	} {
		got := play(c.traits, c.script, func(string) Answer {
			c.turnedAway--
			return Answer{Result: "red", TurnedAway: c.turnedAway >= 0}
		})
		if got != c.want {
			t.Errorf("%q: got %q, want %q", c.script, got, c.want)
		}
	}
}
