package phone_test

import (
	"bytes"
	"encoding/hex"
	"encoding/json"
	"flag"
	"image"
	"io/fs"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	jsonv2 "github.com/go-json-experiment/json"

	"github.com/sealgate/sealgate/internal/issuer/specimen"
	"github.com/sealgate/sealgate/internal/safeisland/phone"
	"github.com/sealgate/sealgate/internal/safeisland/phone/engine"
	"github.com/sealgate/sealgate/internal/scanner/imagefile"
	"github.com/sealgate/sealgate/internal/scanner/textinput"
	"github.com/sealgate/sealgate/internal/testkit"
	"github.com/sealgate/sealgate/internal/trust/fileset"
	"github.com/sealgate/sealgate/pipeline"
	"github.com/sealgate/sealgate/pipeline/policy"
	"github.com/sealgate/sealgate/scanner/vision"
	"github.com/sealgate/sealgate/trust"
)

type nodeCall struct {
	Request engine.Request `json:"request"`
	Data    []byte         `json:"data"`
	Repeat  int            `json:"repeat,omitzero"`
}

type nodeAnswer struct {
	Answer struct {
		Error   string
		Verdict map[string]any
		Status  engine.Status
	}
	NS time.Duration
}

func underNode(t testing.TB, calls []nodeCall) []nodeAnswer {
	t.Helper()
	node := exec.CommandContext(t.Context(), testkit.Tool(t, "node"), "testdata/run.cjs", moduleFolder(t))
	var input bytes.Buffer
	for _, call := range calls {
		check(t, json.NewEncoder(&input).Encode(call))
	}
	node.Stdin, node.Stderr = &input, os.Stderr
	output, err := node.Output()
	check(t, err)
	answers, decoder := make([]nodeAnswer, len(calls)), json.NewDecoder(bytes.NewReader(output))
	for i := range answers {
		if check(t, decoder.Decode(&answers[i])); answers[i].Answer.Error != "" {
			t.Fatalf("call %d, %s: %s", i, calls[i].Request.Do, answers[i].Answer.Error)
		}
	}
	return answers
}

type conformanceCase struct {
	Name, Payload string
	Hex           string `json:"payload_hex"`
	Trust         []string
	At            time.Time
	Policy        json.RawMessage
}

func conformanceCases(t *testing.T) (cases []conformanceCase) {
	t.Helper()
	check(t, filepath.WalkDir(testkit.SharedPath(t, "testdata")+"/", func(path string, _ fs.DirEntry, err error) error {
		if err != nil || filepath.Base(path) != "cases.jsonl" {
			return err
		}
		for line := range bytes.Lines(must(os.ReadFile(path))) {
			c := conformanceCase{Policy: []byte("timeout: 1m")}
			check(t, json.Unmarshal(line, &c))
			c.Name, c.Payload = filepath.Base(filepath.Dir(path))+"/"+c.Name, c.Payload+string(must(hex.DecodeString(c.Hex)))
			for i := range c.Trust {
				c.Trust[i] = filepath.Join(filepath.Dir(path), c.Trust[i])
			}
			cases = append(cases, c)
		}
		return nil
	}))
	return cases
}

// The native side is what "sealgate verify --trust" does. The module gets the same trust as a signed bundle.
func TestModuleAgreesWithTheNativeBuild(t *testing.T) {
	moduleFolder(t)
	cases := conformanceCases(t)
	var calls []nodeCall
	var want []map[string]any
	for _, c := range cases {
		config := policyOf(t, string(c.Policy))
		snapshot, _, err := fileset.LoadNamed(nil, c.Trust...)
		check(t, err)
		basis := pipeline.Basis{Trust: (*trust.Snapshot)(snapshot), Policy: must(policy.New(config)), TimeGiven: true}
		native := pipeline.VerifyAll(t.Context(), textinput.Codes([]byte(c.Payload), basis.Trust), basis, c.At)
		var fields map[string]any
		check(t, json.Unmarshal(must(jsonv2.Marshal(native)), &fields))
		want = append(want, fields)

		b := must(trustOf(t, c.Trust...).Standalone(""))
		b.Made = time.Unix(1, 0) // the cases are of many years, in no order
		for i := range c.Trust {
			source := &b.Sources[i]
			source.Name, source.Synced = c.Trust[i], c.At
			for j := range source.Refs {
				source.Refs[j].LoneSealSigners = true
			}
		}
		calls = append(calls,
			nodeCall{Request: engine.Request{Do: "reset"}},
			nodeCall{Request: engine.Request{Do: "trust", Key: public, At: c.At}, Data: signed(t, b, config)},
			nodeCall{Request: engine.Request{Do: "check", At: c.At}, Data: []byte(c.Payload)})
	}
	answers, valid := underNode(t, calls), 0
	for i, c := range cases {
		got := answers[3*i+2].Answer.Verdict
		if got["valid"] == true {
			valid++
		}
		delete(got, "elapsed_us")
		delete(want[i], "elapsed_us")
		if got, want := must(json.Marshal(got)), must(json.Marshal(want[i])); !bytes.Equal(got, want) {
			t.Errorf("%s:\n module %s\n native %s", c.Name, got, want)
		}
	}
	if t.Logf("%d cases, %d of them valid", len(cases), valid); len(cases) < 600 || valid < len(cases)/2 {
		t.Error("too few cases were judged")
	}
}

func TestModuleIsAtMost5MBCompressed(t *testing.T) {
	size := 0
	for _, entry := range must(os.ReadDir(moduleFolder(t))) {
		size += int(must(entry.Info()).Size())
	}
	if t.Logf("%d bytes", size); size > 5_000_000 {
		t.Error("the module is too large; docs/development/phone.md says what keeps it small")
	}
}

func TestLoadModuleSaysWhatIsWrong(t *testing.T) {
	damaged := t.TempDir()
	for _, name := range []string{"sealgate.wasm.gz", "wasm_exec.js"} {
		check(t, os.WriteFile(filepath.Join(damaged, name), []byte("cut short"), 0o600))
	}
	t.Setenv("PATH", t.TempDir())
	t.Setenv("XDG_CACHE_HOME", t.TempDir())
	for dir, want := range map[string]string{"": `there is no "go" on PATH`, t.TempDir(): "cannot be read", damaged: "is damaged"} {
		if _, err := phone.LoadModule(t.Context(), dir, nil); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: %v, want %q", dir, err, want)
		}
	}
}

// The package's module comes from BuildModule.
func TestLoadModuleBuildsThePackagesModuleOnce(t *testing.T) {
	packaged := must(phone.LoadModule(t.Context(), moduleFolder(t), nil))
	t.Chdir("../../../docs")
	t.Setenv("GOFLAGS", "-cover")
	t.Setenv("GOCACHE", strings.TrimSpace(string(must(exec.CommandContext(t.Context(), "go", "env", "GOCACHE").Output()))))
	t.Setenv("XDG_CACHE_HOME", t.TempDir())
	for range 2 {
		built, err := phone.LoadModule(t.Context(), "", nil)
		if check(t, err); !reflect.DeepEqual(built, packaged) {
			t.Error("the two modules differ")
		}
		t.Setenv("PATH", "")
	}
}

// The package's SBOM and licences are made from the program alone.
func TestProgramImportsAllThatTheModuleDoes(t *testing.T) {
	if testing.Short() {
		t.Skip("runs only the go command")
	}
	imports := func(main, tags string, env ...string) []string {
		list := exec.CommandContext(t.Context(), testkit.Tool(t, "go"), "list", "-deps", "-tags="+tags, "-f", "{{if and .Module .DepOnly}}{{.ImportPath}}{{end}}", main)
		list.Env = append(os.Environ(), env...)
		return strings.Fields(string(must(list.Output())))
	}
	program := imports("../../../cmd/safeisland", "")
	for _, name := range imports("./wasm", "phone", "GOOS=js", "GOARCH=wasm") {
		if !slices.Contains(program, name) {
			t.Errorf("only the module imports %s", name)
		}
	}
}

// The module reads a policy with a parser of its own.
func TestModuleReadsEveryExamplePolicy(t *testing.T) {
	moduleFolder(t)
	var calls []nodeCall
	paths, now := must(filepath.Glob("../../../configs/policies/*.yaml")), time.Now()
	configs := []policy.Config{policyOf(t, `products: [{name: "Ü \"x\" \\ <y>, 007", doses: 3}]`)}
	for _, path := range paths {
		configs = append(configs, must(policy.LoadConfig(path)))
	}
	for _, config := range configs {
		calls = append(calls,
			nodeCall{Request: engine.Request{Do: "trust", Key: public, At: now}, Data: signed(t, must(trustOf(t).Standalone("")), config)},
			nodeCall{Request: engine.Request{Do: "status", At: now}})
	}
	answers := underNode(t, calls)
	for i, config := range configs {
		if got, want := answers[2*i+1].Answer.Status.PolicyVersion, must(policy.New(config)).Version(); got != want || len(paths) == 0 {
			t.Errorf("policy %d of %d: version %s, want %s", i, len(configs), got, want)
		}
	}
}

var framesFolder = flag.String("frames", "", "a folder of .jpg camera frames for BenchmarkFrame, in place of drawn ones")

func benchmarkFrames(b *testing.B) (frames []*image.Gray) {
	b.Helper()
	if *framesFolder != "" {
		for _, path := range must(filepath.Glob(filepath.Join(*framesFolder, "*.jpg"))) {
			frames = append(frames, must(imagefile.Decode(must(os.ReadFile(path)))))
		}
		return frames
	}
	noise := rand.New(rand.NewPCG(1, 2))
	frames = append(frames, frameOf(nil))
	for _, symbology := range []string{specimen.QR, specimen.Aztec, specimen.DataMatrix} {
		frames = append(frames, frameOf(must(must(specimen.Encode(theWorld().code("dcc-test"), symbology)).PNG())))
	}
	for _, frame := range frames {
		for i, grey := range frame.Pix {
			frame.Pix[i] = 40 + grey/2 + uint8(noise.IntN(8))
		}
	}
	return frames
}

func cpuTime() time.Duration {
	var usage syscall.Rusage
	_ = syscall.Getrusage(syscall.RUSAGE_SELF, &usage) // it fails only for a wrong argument
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}

// BenchmarkFrame sets the module under Node, from a frame's bytes to its verdict, against the native
// reader alone. Each frame counts with its least CPU time, so other load matters little.
func BenchmarkFrame(b *testing.B) {
	const repeats = 4
	frames, now := benchmarkFrames(b), time.Now()
	calls := []nodeCall{{Request: engine.Request{Do: "trust", Key: public, At: now}, Data: signed(b, must(trustOf(b).Standalone("")), policy.Config{})}}
	for range 2 { // the first round is for V8's optimising compiler
		for _, frame := range frames {
			calls = append(calls, nodeCall{engine.Request{Do: "check", At: now, Width: frame.Stride}, frame.Pix, max(repeats, 100/len(frames))})
		}
	}
	var native, module time.Duration
	for b.Loop() {
		reader := vision.Reader{Video: true}
		for i, answer := range underNode(b, calls)[1+len(frames):] {
			var times []time.Duration
			for range calls[1].Repeat {
				began := cpuTime()
				found := len(reader.Read(frames[i])) > 0
				if times = append(times, cpuTime()-began); found != (answer.Answer.Verdict != nil) {
					b.Fatalf("frame %d is read by one build only", i)
				}
			}
			native, module = native+slices.Min(times), module+answer.NS
		}
	}
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(native.Seconds()*1000/float64(b.N*len(frames)), "native-ms")
	b.ReportMetric(module.Seconds()*1000/float64(b.N*len(frames)), "module-ms")
	b.ReportMetric(float64(module)/float64(native), "ratio")
}
