package phone

import (
	"bytes"
	"compress/gzip"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"log/slog"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"runtime/debug"
	"strings"
	"time"

	"github.com/sealgate/sealgate/internal/platform/atomicfile"
	// The program never calls the engine. With this import a change to the module's source changes the program's
	// hash, and so its cache folder, and the program's SBOM and licences cover the module's libraries.
	_ "github.com/sealgate/sealgate/internal/safeisland/phone/engine"
)

const (
	modulePath  = "github.com/sealgate/sealgate"
	mainPackage = modulePath + "/internal/safeisland/phone/wasm"

	wasmFile = "sealgate.wasm.gz"
	glueFile = "wasm_exec.js"

	// cacheLifetime is how long the module of another build stays in the cache.
	cacheLifetime = 7 * 24 * time.Hour
)

// notInlined are compiled for size. They work once for each code, and not for each pixel or in a signature's arithmetic.
var notInlined = []string{
	modulePath + "/pipeline/...", modulePath + "/internal/pipeline/...", modulePath + "/internal/trust/...", modulePath + "/internal/config/...",
	modulePath + "/internal/codec/...", modulePath + "/internal/issuer/...", modulePath + "/internal/safeisland/...", modulePath + "/internal/pki",
	"github.com/fxamacker/...", "github.com/go-json-experiment/...", "github.com/klauspost/...", "github.com/boombuler/...",
	"github.com/veraison/...", "golang.org/x/text/...", "golang.org/x/crypto/...",
	"archive/zip", "encoding/asn1", "encoding/json", "log/...", "net/...", "regexp/...",
}

// Module is the gate's pipeline and picture reader, built as WebAssembly.
type Module struct {
	compressed []byte // by gzip
	digest     [sha256.Size]byte
	// glue is the wasm_exec.js of the Go that built it, which no other version's can replace.
	glue []byte
}

// LoadModule reads the module from a folder that BuildModule filled. If dir is "" it takes the one that was
// installed with the program, or else builds one, once for each build of the program. log may be nil.
func LoadModule(ctx context.Context, dir string, log *slog.Logger) (*Module, error) {
	if dir != "" {
		return readModule(dir)
	}
	program, err := os.Executable()
	if err != nil {
		return nil, err
	}
	installed := filepath.Join(filepath.Dir(program), "..", "share", "safeisland")
	if m, err := readModule(installed); !errors.Is(err, fs.ErrNotExist) {
		return m, err
	}
	if dir, err = cacheFolder(program); err != nil {
		return nil, fmt.Errorf("the phones' WebAssembly module is not in %s, and there is no folder to build it in: %w", installed, err)
	}
	if m, err := readModule(dir); err == nil {
		return m, nil
	}
	if log != nil {
		log.Info("building the phones' WebAssembly module; this is done once, and can take a minute or two", "folder", dir)
	}
	if err := BuildModule(ctx, dir); err != nil {
		return nil, err
	}
	pruneCache(filepath.Dir(dir))
	return readModule(dir)
}

func readModule(dir string) (*Module, error) {
	compressed, wasmErr := os.ReadFile(filepath.Join(dir, wasmFile))
	glue, glueErr := os.ReadFile(filepath.Join(dir, glueFile))
	if err := errors.Join(wasmErr, glueErr); err != nil {
		return nil, fmt.Errorf("the phones' WebAssembly module cannot be read: %w", err)
	}
	hash := sha256.New()
	if err := inflate(hash, compressed); err != nil {
		return nil, fmt.Errorf("%s is damaged (%w); install or build it again", filepath.Join(dir, wasmFile), err)
	}
	return &Module{compressed, [sha256.Size]byte(hash.Sum(nil)), glue}, nil
}

func inflate(to io.Writer, compressed []byte) error {
	reader, err := gzip.NewReader(bytes.NewReader(compressed))
	if err == nil {
		_, err = io.Copy(to, reader)
	}
	return err
}

// cacheFolder is named after the program's content, so a program never serves the module of another.
func cacheFolder(program string) (string, error) {
	cache, err := os.UserCacheDir()
	if err != nil {
		return "", err
	}
	file, err := os.Open(program)
	if err != nil {
		return "", err
	}
	defer file.Close()
	hash := sha256.New()
	_, err = io.Copy(hash, file)
	return filepath.Join(cache, "safeisland", fmt.Sprintf("module-%x", hash.Sum(nil)[:8])), err
}

func pruneCache(cache string) {
	entries, _ := os.ReadDir(cache) // what cannot be removed only takes up room
	for _, entry := range entries {
		if info, err := entry.Info(); err == nil && strings.HasPrefix(entry.Name(), "module-") && time.Since(info.ModTime()) > cacheLifetime {
			_ = os.RemoveAll(filepath.Join(cache, entry.Name()))
		}
	}
}

// BuildModule builds the module into a folder, with the Go on PATH.
func BuildModule(ctx context.Context, dir string) error {
	if err := buildModule(ctx, dir); err != nil {
		return fmt.Errorf("the phones' WebAssembly module cannot be built: %w", err)
	}
	return nil
}

func buildModule(ctx context.Context, dir string) error {
	if _, err := exec.LookPath("go"); err != nil {
		return errors.New(`there is no "go" on PATH; install Go, or the safeisland package, which includes the module`)
	}
	source, err := findSource(ctx)
	if err != nil {
		return err
	}
	scratch, err := os.MkdirTemp("", "safeisland-module-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(scratch)
	built := filepath.Join(scratch, "sealgate.wasm")
	args := []string{"build", "-tags=phone", "-buildvcs=false", "-ldflags=-s -w", "-o", built}
	for _, pattern := range notInlined {
		args = append(args, "-gcflags="+pattern+"=-l")
	}
	if _, err := runGo(ctx, source, append(args, mainPackage)...); err != nil {
		return err
	}
	root, err := runGo(ctx, source, "env", "GOROOT") // in the source, whose go.mod may choose another Go
	if err != nil {
		return err
	}
	wasm, wasmErr := os.ReadFile(built)
	glue, glueErr := os.ReadFile(filepath.Join(root, "lib", "wasm", glueFile))
	if err := errors.Join(wasmErr, glueErr, os.MkdirAll(dir, 0o755)); err != nil {
		return err
	}
	var compressed bytes.Buffer
	writer, _ := gzip.NewWriterLevel(&compressed, gzip.BestCompression) // the level is valid
	_, err = writer.Write(wasm)
	return errors.Join(err, writer.Close(),
		atomicfile.WriteFile(filepath.Join(dir, glueFile), glue, 0o644), atomicfile.WriteFile(filepath.Join(dir, wasmFile), compressed.Bytes(), 0o644))
}

// findSource returns a folder of the source: where this program was compiled, the copy of its version that
// "go install" fetched, the program's own, or the current one. Those likeliest to be of its version come first.
func findSource(ctx context.Context) (string, error) {
	var candidates []string
	if _, file, _, _ := runtime.Caller(0); filepath.IsAbs(file) { // it is not after -trimpath
		candidates = append(candidates, filepath.Dir(file))
	}
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Sum != "" {
		if dir, _ := runGo(ctx, os.TempDir(), "list", "-m", "-f", "{{.Dir}}", modulePath+"@"+info.Main.Version); dir != "" {
			return dir, nil
		}
	}
	if program, err := os.Executable(); err == nil {
		candidates = append(candidates, filepath.Dir(program))
	}
	for _, dir := range append(candidates, ".") {
		if name, _ := runGo(ctx, dir, "list", "-m"); name == modulePath {
			return dir, nil
		}
	}
	return "", errors.New("sealgate's source was not found; start this program once from a folder of the source, after which it works anywhere, " +
		"or install the safeisland package, which includes the module")
}

// buildEnv replaces the user's own settings, so that one source and one Go always give the same module.
var buildEnv = []string{"GOOS=js", "GOARCH=wasm", "CGO_ENABLED=0", "GOWORK=off", "GOFLAGS=-trimpath", "GOWASM=", "GOEXPERIMENT=", "GOFIPS140=off"}

func runGo(ctx context.Context, dir string, args ...string) (string, error) {
	command := exec.CommandContext(ctx, "go", args...)
	command.Dir, command.Env = dir, append(os.Environ(), buildEnv...)
	var complaint bytes.Buffer
	command.Stderr = &complaint
	output, err := command.Output()
	if err != nil {
		return "", fmt.Errorf("go %s: %w: %s", args[0], err, bytes.TrimSpace(complaint.Bytes()))
	}
	return strings.TrimSpace(string(output)), nil
}
