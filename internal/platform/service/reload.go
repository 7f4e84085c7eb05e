package service

import "net/http"

// Reloads is the handler of "POST /reload". It hands each request to the loop
// that reloads, as a channel with room for the outcome.
type Reloads chan chan<- error

func (reloads Reloads) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	outcome := make(chan error, 1)
	select {
	case <-r.Context().Done():
		http.Error(w, "the daemon is stopping", http.StatusServiceUnavailable)
	case reloads <- outcome:
		if err := <-outcome; err != nil {
			http.Error(w, err.Error(), http.StatusUnprocessableEntity)
		}
	}
}
