package panel

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/sealgate/sealgate/internal/config/yamlconf"
)

// scriptedSource gives all inputs one level a reading: "1" is high, and "s" low after a long wait.
type scriptedSource struct{ script string }

func (s *scriptedSource) Read() ([]bool, error) {
	if s.script == "" {
		return nil, errors.New("end")
	}
	level := s.script[0]
	if s.script = s.script[1:]; level == 's' {
		time.Sleep(time.Second)
	}
	return []bool{level == '1', level == '1'}, nil
}

func (*scriptedSource) Close() {}

func TestReader(t *testing.T) {
	for name, c := range map[string]struct{ inputs, script, want string }{
		"a pulse":                     {"passed: 0", "000 1100", "-passed@20 +passed@40 -passed@60 end"},
		"active low":                  {"tamper: {line: 0, active: low}", "111 00", "-tamper@20 +tamper@40 end"},
		"active at the start":         {"override: 0", "1111", "+override@20 end"},
		"too few readings":            {"passed: 0", "00", "end"},
		"a bouncing button":           {"override: {line: 0, debounce: 30ms}", "000 10110 1111 01 0000", "-override@20 +override@110 -override@170 end"},
		"a glitch opens nothing":      {"override: 0", "000 100", "-override@20 end"},
		"a passage seen once":         {"passed: 0", "000 100", "-passed@20 +passed@40 -passed@40 end"},
		"a passage that is too short": {"passed: {line: 0, debounce: 50ms}", "000 1100", "-passed@20 end"},
		"no debounce":                 {"override: {line: 0, debounce: 0s}", "000 10", "-override@20 +override@30 -override@40 end"},
		"inhibit comes first":         {"override: 0, inhibit: 1", "000 11", "-inhibit@20 -override@20 +inhibit@40 +override@40 end"},
		"a slow device":               {"passed: 0", "000 s", "-passed@20 its inputs are read too slowly"},
	} {
		synctest.Test(t, func(t *testing.T) {
			var inputs Inputs
			if err := yamlconf.Decode("gate.yaml", []byte("{"+c.inputs+"}"), &inputs); err != nil {
				t.Fatal(err)
			}
			source, began, got := &scriptedSource{strings.ReplaceAll(c.script, " ", "")}, time.Now(), ""
			reader := Reader{Contacts: inputs.Contacts("", ""), Poll: 10 * ms, MaxGap: 500 * ms, Open: func(context.Context) (Source, error) { return source, nil }}
			err := reader.Run(t.Context(), func() bool { return false }, func(role Role, active bool) {
				got += fmt.Sprintf("%s%s@%d ", map[bool]string{true: "+", false: "-"}[active], role, time.Since(began)/ms)
			}, func() {})
			if got += err.Error(); !strings.HasPrefix(got, c.want) {
				t.Errorf("%s:\ngot  %s\nwant %s", name, got, c.want)
			}
		})
	}
}
