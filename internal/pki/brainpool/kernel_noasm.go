//go:build !amd64 || purego

package brainpool

func assemblyKernels(int) []kernel { return nil }
