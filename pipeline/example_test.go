package pipeline_test

import (
	"context"
	"fmt"
	"log"
	"log/slog"
	"os"
	"sync"
	"time"

	"github.com/sealgate/sealgate/pipeline"
	"github.com/sealgate/sealgate/pipeline/policy"
	"github.com/sealgate/sealgate/scanner"
	"github.com/sealgate/sealgate/trust/files"
)

// A program verifies one code against a folder of trusted keys. The code is from
// "sealgate issue", with a key that was thrown away.
func Example() {
	snapshot, warnings, err := files.Load("testdata/example/trust")
	if err != nil {
		log.Fatal(err)
	}
	for _, warning := range warnings {
		log.Print(warning)
	}
	code, err := os.ReadFile("testdata/example/code.txt")
	if err != nil {
		log.Fatal(err)
	}

	basis := pipeline.Basis{Trust: snapshot, Policy: policy.Default()}
	for _, year := range []int{2022, 2025} { // a gate would give time.Now()
		verdict := pipeline.Verify(code, basis, time.Date(year, time.April, 1, 12, 0, 0, 0, time.UTC))
		fmt.Println(verdict.Result, verdict.Reason, verdict.Holder.Name)
	}
	// Output:
	// green ok Spécimen Anna Maria
	// red expired Spécimen Anna Maria
}

// fileScanner is a scanner.Device that reads one file.
type fileScanner string

func (f fileScanner) Traits() scanner.Traits { return scanner.Traits{Name: "desk"} }

func (f fileScanner) Check(context.Context) (where string, err error) {
	_, err = os.Stat(string(f))
	return string(f), err
}

func (f fileScanner) Run(ctx context.Context, link scanner.Link) error {
	code, err := os.ReadFile(string(f))
	if err != nil {
		return err
	}
	link.Connected(string(f))
	link.Deliver(scanner.Scan{Data: code})
	<-ctx.Done()
	return nil
}

// A program brings a scanner of its own, and gets an outcome for each scan.
func ExampleLane() {
	snapshot, _, err := files.Load("testdata/example/trust")
	if err != nil {
		log.Fatal(err)
	}
	basis := pipeline.Basis{Trust: snapshot, Policy: policy.Default()}
	ctx, stop := context.WithCancel(context.Background())
	defer stop()
	lane := pipeline.Lane{
		Basis: func() pipeline.Basis { return basis },
		Now:   func() time.Time { return time.Date(2022, time.April, 1, 12, 0, 0, 0, time.UTC) },
		Publish: func(o *pipeline.Outcome) {
			fmt.Println(o.Scanner, o.Result)
			stop()
		},
	}

	scans := make(chan scanner.Scan, 16)
	var running sync.WaitGroup
	running.Go(func() {
		scanner.Supervise(ctx, fileScanner("testdata/example/code.txt"), scans, func(scanner.State) {}, slog.New(slog.DiscardHandler))
	})
	lane.Run(ctx, scans)
	running.Wait()
	// Output: desk green
}
