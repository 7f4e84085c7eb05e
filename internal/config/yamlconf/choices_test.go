package yamlconf

import (
	"fmt"
	"testing"
)

func TestChoicesOfAStructThatAProgramFilled(t *testing.T) {
	type line struct {
		Active string `yaml:"active" enum:"high,low"`
	}
	config := struct {
		Relay  *line    `yaml:"relay"`
		Green  *line    `yaml:"green"`
		Red    *line    `yaml:"red"`
		Inline line     `yaml:",inline"`
		Serve  []string `yaml:"serve" enum:"screen,operator"`
		Name   string   `yaml:"name"`
	}{Relay: &line{"Low"}, Green: &line{"inverted"}, Serve: []string{"screen", "operater"}, Name: "free text"}
	want := `green.active: "inverted" is unknown; use one of high, low` + "\n" + `serve.1: "operater" is unknown; did you mean "operator"?`
	if err := Choices(&config); fmt.Sprint(err) != want || config.Relay.Active != "low" {
		t.Errorf("the relay is active %s, and the error is %v", config.Relay.Active, err)
	}
}

type colour string

func (colour) Enum() []string { return []string{"red", "green"} }

func TestEnumFromAType(t *testing.T) {
	var lamps struct {
		Colours []colour `yaml:"colours"`
	}
	if err := Decode("a.yaml", []byte("colours: [RED, green]"), &lamps); err != nil || lamps.Colours[0] != "red" {
		t.Errorf("got %v, %v", lamps.Colours, err)
	}
	const want = `a.yaml:1: colours: "gren" is unknown; did you mean "green"?`
	if err := Decode("a.yaml", []byte("colours: [gren]"), &lamps); err == nil || err.Error() != want {
		t.Errorf("got %v, want %s", err, want)
	}
}
