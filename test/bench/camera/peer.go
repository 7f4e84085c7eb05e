package main

import (
	"encoding/binary"
	"encoding/json"
	"fmt"
	"image"
	"io"
	"os"
	"os/exec"
	"syscall"
	"time"

	"github.com/sealgate/sealgate/scanner/vision"
)

// A reading is what one reader made of one image, and the CPU time that it took.
type reading struct {
	texts []string
	cpu   time.Duration
}

// readOurs counts the whole process's time, so the garbage collector's too.
func readOurs(reader *vision.Reader, img *image.Gray) reading {
	before := cpuTime()
	codes := reader.Read(img)
	r := reading{cpu: cpuTime() - before}
	for _, code := range codes {
		r.texts = append(r.texts, code.Text)
	}
	return r
}

func cpuTime() time.Duration {
	var usage syscall.Rusage
	_ = syscall.Getrusage(syscall.RUSAGE_SELF, &usage) // fails only for a bad argument
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}

// A peer is zxing-wasm, running under Node.js.
type peer struct {
	command *exec.Cmd
	images  io.WriteCloser
	answers *json.Decoder
}

func startPeer(script string) (*peer, error) {
	// With these flags V8 optimises all the WebAssembly at the start, and runs no threads beside it.
	command := exec.Command("node", "--no-liftoff", "--no-wasm-lazy-compilation", "--single-threaded-gc", script)
	command.Stderr = os.Stderr
	images, err := command.StdinPipe()
	if err != nil {
		return nil, err
	}
	answers, err := command.StdoutPipe()
	if err != nil {
		return nil, err
	}
	return &peer{command, images, json.NewDecoder(answers)}, command.Start()
}

func (p *peer) read(img *image.Gray) (reading, error) {
	w, h := img.Rect.Dx(), img.Rect.Dy()
	request := binary.LittleEndian.AppendUint32(binary.LittleEndian.AppendUint32(make([]byte, 0, 8+w*h), uint32(w)), uint32(h))
	for y := range h {
		request = append(request, img.Pix[y*img.Stride:][:w]...)
	}
	if _, err := p.images.Write(request); err != nil {
		return reading{}, fmt.Errorf("sending an image to zxing-wasm: %w", err)
	}
	var answer struct {
		Texts  []string
		Micros int64
	}
	if err := p.answers.Decode(&answer); err != nil {
		return reading{}, fmt.Errorf("reading zxing-wasm's answer: %w", err)
	}
	return reading{answer.Texts, time.Duration(answer.Micros) * time.Microsecond}, nil
}

func (p *peer) stop() {
	_ = p.images.Close()
	_ = p.command.Wait() // a failure has already shown as a missing answer
}
