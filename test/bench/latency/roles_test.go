package latency

import (
	"bufio"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"strings"
	"syscall"
	"testing"

	"github.com/sealgate/sealgate/internal/trust/trusttest"
)

const roleVariable = "SEALGATE_BENCH_ROLE"

func must[T any](value T, err error) T { return trusttest.Must(value, err) }

// TestMain acts as the echo or a mock server when the benchmark starts its own binary again, so that
// the process that measures does nothing else.
func TestMain(m *testing.M) {
	switch os.Getenv(roleVariable) {
	case "echo":
		echo()
	case "gateway":
		serve(gateway())
	case "camera":
		serve(camera())
	default:
		os.Exit(m.Run())
	}
}

// commandAs returns a command that runs this binary in a role, through any starter such as chrt.
func commandAs(b *testing.B, role string, starter ...string) *exec.Cmd {
	words := append(starter, must(os.Executable()))
	process := exec.CommandContext(b.Context(), words[0], words[1:]...)
	process.Env, process.Stderr = append(os.Environ(), roleVariable+"="+role), os.Stderr
	process.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
	return process
}

func serve(handler http.Handler) {
	fmt.Println(httptest.NewServer(handler).URL)
	select {}
}

// startServer returns a mock's address. The mock stands for another machine, so
// it gets only the processor time that is left over.
func startServer(b *testing.B, role string) string {
	process := commandAs(b, role, "chrt", "--idle", "0")
	out := must(process.StdoutPipe())
	must(0, process.Start())
	b.Cleanup(func() { _ = process.Wait() })
	return strings.TrimSpace(must(bufio.NewReader(out).ReadString('\n')))
}
