// Package scanner turns hardware into a stream of scans. Each kind of device is a subpackage whose
// New returns a Device, and Supervise keeps any Device running.
//
// Supervise calls Device.Run, which opens the device, calls Link.Connected, and calls Link.Deliver
// for each scan. When Run returns, its error is reported as the device's State and Run is called
// again. Repeated reads of a code that stays in view are dropped. The verdict on a scan goes back
// to the device through Scan.Answer.
package scanner
