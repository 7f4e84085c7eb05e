//go:build !unix

package atomicfile

// GiveToOwner does nothing on a system without Unix file owners.
func GiveToOwner(string) {}
