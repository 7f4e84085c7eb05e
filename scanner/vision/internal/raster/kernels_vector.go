//go:build (amd64 || arm64) && !purego

package raster

import (
	"runtime"

	"golang.org/x/sys/cpu"
)

func hasVectors() bool { return runtime.GOARCH == "arm64" || cpu.X86.HasAVX2 }

//go:noescape
func extremesVector(out, pix *uint8, stride, groups int)

//go:noescape
func thresholdVector(out *uint8, outStride int, pix *uint8, stride int, levels *uint8, rows, groups int)

//go:noescape
func raiseVector(out, other *uint8, groups int)

//go:noescape
func halveVector(out, upper, lower *uint8, groups int)
