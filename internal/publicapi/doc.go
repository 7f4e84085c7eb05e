// Package publicapi holds the packages outside internal to api.txt, the list of
// what every later release must keep. After a deliberate addition, run
//
//	go test ./internal/publicapi -update
package publicapi
