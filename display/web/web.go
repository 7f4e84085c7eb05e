// Package web is the display for a kiosk browser.
package web

// Config is a display of type "web".
type Config struct{}
