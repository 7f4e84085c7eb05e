package main

import (
	"fmt"
	"os"
	"path/filepath"
	"time"
)

// measureFolder reports what a folder of many signers costs an idle gate, and how soon it sees a change there.
func measureFolder(binary, dir string, files int, idle time.Duration) {
	fmt.Printf("\n== a folder of %d files\n", files)
	w := newWorld(0)
	folder := filepath.Join(dir, "large", "trust")
	must(0, os.MkdirAll(folder, 0o755))
	write := func(i int) {
		signer, _ := w.members[0].Signer(fmt.Sprint("Document signer ", i))
		must(0, os.WriteFile(filepath.Join(folder, fmt.Sprint(i, ".pem")), signer.PEM(), 0o644))
		w.signers = append(w.signers[:0], signer)
	}
	for i := range files {
		write(i)
	}
	small := newGate(binary, filepath.Join(dir, "small"), w.signers[0].PEM(), "{type: files, path: trusted.pem}")
	large := newGate(binary, filepath.Join(dir, "large"), nil, "{type: files, path: trust}")
	defer small.stop()
	defer large.stop()
	small.start()
	large.start()
	time.Sleep(10 * settleTime)
	own, base := large.cpu(), small.cpu()
	time.Sleep(idle)
	row("CPU, idle", "%.2f%% of a core (one file: %.2f%%)", 100*float64(large.cpu()-own)/float64(idle), 100*float64(small.cpu()-base)/float64(idle))

	write(0)
	start := time.Now()
	for large.verdict(w.code(0)).Reason != "ok" && time.Since(start) < timeout {
		time.Sleep(50 * time.Millisecond)
	}
	row("until a file rewritten in place is in force", "%.1f s", time.Since(start).Seconds())
}
