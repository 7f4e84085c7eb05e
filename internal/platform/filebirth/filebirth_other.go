//go:build !linux

package filebirth

// Of returns 0, since only Linux is asked when a file was made.
func Of(string) int64 { return 0 }
