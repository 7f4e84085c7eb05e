package lane

// Input is a signal from the turnstile or the agent. Its value is its key in the configuration.
type Input string

// The inputs of a lane.
const (
	Passed   Input = "passed"
	Override Input = "override"
	Inhibit  Input = "inhibit"
	Tamper   Input = "tamper"
)

// Wiring lists the inputs of each entry of the "inputs" section, by the entry's name.
type Wiring map[string][]Input

// Sensor is how the driver of one entry reports to the lane. Its methods may be called from any
// goroutine, and do not wait for a device or the network.
type Sensor interface {
	// Level reports an input, after its debounce and active level are applied. The first level after
	// the start or after Unreadable is no edge, and a level that has not changed is ignored.
	Level(input Input, active bool)
	// Unreadable reports that the entry cannot be read, or that it may have missed an edge. The lane
	// is closed until each of the entry's inputs has a level again.
	Unreadable()
}
