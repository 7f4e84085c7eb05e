//go:build !(amd64 || arm64) || purego

package raster

func hasVectors() bool { return false }

// These are never called without vectors.

func extremesVector(_, _ *uint8, _, _ int)                                 {}
func thresholdVector(_ *uint8, _ int, _ *uint8, _ int, _ *uint8, _, _ int) {}
func raiseVector(_, _ *uint8, _ int)                                       {}
func halveVector(_, _, _ *uint8, _ int)                                    {}
