// Package api measures /v1/verify of the real daemon beside pipeline.Verify, and the lane and the
// daemon's memory under that load. The script run starts it.
package api
