package outputs

import (
	"io"
	"testing"
)

func TestEveryTypeBuildsFromItsOwnFreshConfig(t *testing.T) {
	again := Configs()
	for name, config := range Configs() {
		if config == again[name] {
			t.Errorf("two %s displays would share one Config", name)
		}
		if New(name, config, Env{Stdout: io.Discard}) == nil {
			t.Errorf("no %s display was built", name)
		}
	}
}
