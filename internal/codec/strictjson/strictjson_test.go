package strictjson

import (
	"fmt"
	"strings"
	"testing"

	"github.com/sealgate/sealgate/internal/platform/limits"
)

func TestUnmarshal(t *testing.T) {
	nested := func(depth int) string {
		return `{"other":` + strings.Repeat("[", depth-1) + strings.Repeat("]", depth-1) + "}"
	}
	for text, want := range map[string]string{
		`{"n":2,"s":" a "}`:        `2 "a"`,
		`{"n":2.0,"s":208}`:        `2 "208"`,
		`{"n":"2","s":null}`:       `2 ""`,
		`{"N":2,"S":"a"}`:          `0 ""`,
		`{"n":2.5}`:                "/n has the wrong type",
		`{"n":-1}`:                 "/n has the wrong type",
		`{"n":"personal"}`:         "/n has the wrong type",
		`{"s":true}`:               "/s has the wrong type",
		`{"s":"a","s":"b"}`:        `the member "s" is there twice`,
		`{"s":"a`:                  "it is cut short",
		`{"s";"a"}`:                "the syntax is wrong at byte 5",
		`[]`:                       "it has the wrong shape",
		nested(limits.Nesting):     `0 ""`,
		nested(limits.Nesting + 1): "it is nested deeper than the limit of 32",
	} {
		var into struct {
			N Count `json:"n"`
			S Text  `json:"s"`
		}
		err := Unmarshal([]byte(text), &into)
		got := fmt.Sprintf("%d %q", into.N, into.S)
		if err != nil {
			got = err.Error()
		}
		if got != want {
			t.Errorf("%s: got %s, want %s", text, got, want)
		}
	}
}

func TestExceeds(t *testing.T) {
	for _, c := range []struct {
		text       string
		deep, many bool
	}{
		{`[[1],[2],3]`, false, false},
		{`[[[]]]`, true, false},
		{`[1,2,3,4]`, false, true},
		{`["\"[[[,,,"]`, false, false},
		{`["\\",[[]]]`, true, false},
	} {
		if deep, many := Exceeds([]byte(c.text), 2, 3); deep != c.deep || many != c.many {
			t.Errorf("%s: got %t and %t, want %t and %t", c.text, deep, many, c.deep, c.many)
		}
	}
}
