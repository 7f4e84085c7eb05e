//go:build !amd64 || purego

package curve

func assemblyKernels(int) []kernel { return nil }
