package filebirth

import "golang.org/x/sys/unix"

// Of returns when a file was made, in Unix nanoseconds, or 0 if that is not known. No copy keeps this time,
// and no change of owner, mode or name alters it.
func Of(path string) int64 {
	var stat unix.Statx_t
	if unix.Statx(unix.AT_FDCWD, path, 0, unix.STATX_BTIME, &stat) != nil || stat.Mask&unix.STATX_BTIME == 0 {
		return 0
	}
	return stat.Btime.Sec*1e9 + int64(stat.Btime.Nsec)
}
