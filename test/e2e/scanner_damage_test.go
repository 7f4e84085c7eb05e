package e2e

import (
	"fmt"
	"strings"
	"syscall"
	"testing"
)

// A reader that falls behind must still get the whole of a long scan.
func TestScansSurviveAStalledReader(t *testing.T) {
	b := newScannerGate(t)
	greens, stream := b.greens(), ""
	for _, sample := range greens {
		stream += sample.Text + "\r"
	}
	const rounds = 20 // far more than the line holds
	b.Signal(syscall.SIGSTOP)
	b.send(stream[:4000])
	b.Signal(syscall.SIGCONT)
	go func() { _, _ = b.scanner.WriteString(stream[4000:] + strings.Repeat(stream, rounds-1)) }()
	for i := range rounds * len(greens) {
		b.expectGreen(greens[i%len(greens)], fmt.Sprint("scan ", i))
	}
}

// A scan that has lost a piece on its way must not be called a forgery.
func TestDamagedScanMeansScanAgain(t *testing.T) {
	const report = 56 // the data of one HID POS report
	b := newScannerGate(t)
	greens := b.greens()
	for _, sample := range greens {
		text, tried, otherwise := sample.Text, 0, []string{}
		for at := report; at < len(text)-report; at += 13 {
			for lost, damaged := range map[string]string{"head": text[at:], "middle": text[:at] + text[at+report:], "tail": text[:at]} {
				b.send(damaged + "\r" + greens[0].Text + "\r")
				verdict, how := b.Verdict(), fmt.Sprintf("%s lost at %d", lost, at)
				if tried++; !strings.Contains(verdict.Message, "again") {
					otherwise = append(otherwise, how+": "+verdict.Message)
				}
				if verdict.Result != "red" || strings.Contains(verdict.Message, "forged") {
					t.Errorf("%s, %s: %s: %s", sample.Name, how, verdict.Reason, verdict.Message)
				}
				// Only in the middle of a code with no checksum can a loss leave no trace.
				if verdict.Reason == "bad_signature" && (strings.HasPrefix(text, "HC1:") || lost != "middle" && !strings.HasPrefix(text, "CRED:")) {
					t.Errorf("%s, %s: %s", sample.Name, how, verdict.Message)
				}
				b.expectGreen(greens[0], sample.Name+", "+how)
			}
		}
		// A few losses leave something else that is well formed, such as another key's name.
		if len(otherwise) > tried/20 {
			t.Errorf("%s: %d of %d do not say to scan again:\n%s", sample.Name, len(otherwise), tried, strings.Join(otherwise, "\n"))
		}
	}
}

// The device node of a wireless scanner vanishes while it sleeps.
func TestScannerThatVanishesIsReopened(t *testing.T) {
	b := newScannerGate(t)
	for _, unfinished := range []string{"", "\x02", b.Genuine()[:300], `{"data":{"hdr":"`, "\xff\xf3\x00\x02\x1cHC1:"} {
		// An unplug that comes late on a busy machine would let the scan end in a red.
		b.Signal(syscall.SIGSTOP)
		b.Write(unfinished)
		b.Unplug()
		b.Signal(syscall.SIGCONT)
		if problems := strings.Join(b.awaitLane(false).Problems, "\n"); !strings.Contains(problems, `"lane"`) {
			t.Errorf("the problems are %q", problems)
		}
		b.send(b.Genuine() + "\r") // the other scanner goes on
		b.Expect("ok")
		b.Plug()
		b.awaitLane(true)
		b.Scan(b.Genuine())
		b.Expect("ok")
	}
}
