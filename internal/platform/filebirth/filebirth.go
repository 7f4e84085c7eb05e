// Package filebirth tells a file from a copy of it, such as one that was restored from a backup.
package filebirth

// Copied reports whether the file was made anew since Of returned born for it. It is false if the file
// system cannot tell.
func Copied(path string, born int64) bool {
	now := Of(path)
	return born != 0 && now != 0 && (now-born > tolerance || born-now > tolerance)
}

// tolerance, in nanoseconds, allows for FAT, which rounds the time when it stores it.
const tolerance = 10e6
