package tuning

import "runtime"

// extraHeadroomMiB is the garbage of about a thousand requests to the API.
const extraHeadroomMiB = 16

// CollectLessOften lets more garbage build up between collections, until the returned function is called.
// A gate's heap is so small that under the API's full load Go would collect it fifty times a second.
//
// Go has no setting for a smallest heap, so this holds an allocation that counts as live. Nothing
// touches its pages. Unlike a higher GOGC, the cost does not grow with the trust data.
func CollectLessOften() (end func()) {
	// Go clears all of an allocation if any page of it was used before, so this one comes in pieces.
	unused := make([][]byte, extraHeadroomMiB)
	for i := range unused {
		unused[i] = make([]byte, 1<<20)
	}
	return func() { runtime.KeepAlive(unused) }
}
