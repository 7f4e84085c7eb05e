// Package discover finds devices in sysfs without opening them. List returns all that may be
// scanners. A Finder resolves one configured address, and remembers the device that was opened in
// order to follow it across a replug. Explain turns a failure into a message for a technician.
package discover
