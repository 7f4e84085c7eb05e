//go:build js

// Command wasm is the module that the wallet and the verifier run in a worker. It sets one global function,
// sealgate(request, bytes), which returns a promise of [answer, bytes]. Package engine describes both.
package main

import (
	"context"
	"runtime/debug"
	"sync"
	"syscall/js"

	"github.com/sealgate/sealgate/internal/safeisland/phone/engine"
)

func main() {
	debug.SetGCPercent(200) // the collector shares the one thread with the reader
	var (
		mu    sync.Mutex
		e     engine.Engine
		frame []byte // reused, as a camera sends many
	)
	call := func(request string, input, resolve js.Value) {
		mu.Lock()
		defer mu.Unlock()
		if size := input.Length(); size <= cap(frame) {
			frame = frame[:size]
		} else {
			frame = make([]byte, size)
		}
		js.CopyBytesToGo(frame, input)
		answer, data := e.Call(context.Background(), []byte(request), frame)
		output := js.Global().Get("Uint8Array").New(len(data))
		js.CopyBytesToJS(output, data)
		resolve.Invoke([]any{string(answer), output})
	}
	js.Global().Set("sealgate", js.FuncOf(func(_ js.Value, args []js.Value) any {
		start := js.FuncOf(func(_ js.Value, settle []js.Value) any {
			go call(args[0].String(), args[1], settle[0]) // a callback must not wait for a relay
			return nil
		})
		defer start.Release()
		return js.Global().Get("Promise").New(start)
	}))
	select {}
}
