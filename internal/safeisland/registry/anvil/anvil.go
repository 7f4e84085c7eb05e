// Package anvil runs Foundry's anvil as a stand-in for Alastria's Red T, for the demo and for tests.
package anvil

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"github.com/sealgate/sealgate/internal/trust/ledger"
)

// ChainID is Red T's.
const ChainID uint64 = 83584648538

const startTimeout = time.Minute

// ErrNotInstalled is the error of Start on a machine without anvil.
var ErrNotInstalled = errors.New(`anvil is not installed; run "npm ci" in sealgate's source folder, or install Foundry`)

// Path returns the anvil that "npm ci" has put in the Go module around the working directory, or else
// the name to look for on PATH. A test passes it to testkit.Tool.
func Path() string {
	dir, _ := os.Getwd() // without one, only PATH is searched
	for ; dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
		if _, err := os.Stat(filepath.Join(dir, "go.mod")); err != nil {
			continue
		}
		if path, err := exec.LookPath(filepath.Join(dir, "node_modules/@foundry-rs/anvil-linux-amd64/bin/anvil")); err == nil {
			return path
		}
		break
	}
	return "anvil"
}

// Node is a running anvil with an empty chain, on which an account needs no funds.
type Node struct {
	URL   string
	cmd   *exec.Cmd
	cache string
}

// Start runs anvil on a free loopback port, until Close or the end of ctx. It mines each transaction at
// once, and an empty block every 30 seconds, so that its latest block stays recent.
func Start(ctx context.Context) (*Node, error) {
	path, err := exec.LookPath(Path())
	if err != nil {
		return nil, ErrNotInstalled
	}
	n := new(Node)
	if n.cache, err = os.MkdirTemp("", "anvil"); err != nil {
		return nil, err
	}
	n.cmd = exec.CommandContext(ctx, path, "--host", "127.0.0.1", "--port", "0", "--accounts", "0", "--hardfork", "byzantium",
		"--chain-id", strconv.FormatUint(ChainID, 10), "--gas-price", "0", "--base-fee", "0", "--disable-min-priority-fee",
		"--block-time", "30", "--mixed-mining", "--cache-path", n.cache)
	endWithParent(n.cmd)
	output, err := n.cmd.StdoutPipe()
	if n.cmd.Stderr = n.cmd.Stdout; err == nil {
		err = n.cmd.Start()
	}
	if err == nil {
		err = n.awaitAddress(output)
	}
	if err != nil {
		n.Close()
		return nil, fmt.Errorf("%s does not start: %w", path, err)
	}
	return n, nil
}

func (n *Node) awaitAddress(output io.Reader) error {
	timeout := time.AfterFunc(startTimeout, func() { _ = n.cmd.Process.Kill() })
	defer timeout.Stop()
	said := ""
	for lines := bufio.NewScanner(output); lines.Scan(); {
		if address, ok := strings.CutPrefix(lines.Text(), "Listening on "); ok {
			n.URL = "http://" + address
			go func() { _, _ = io.Copy(io.Discard, output) }() // it logs each request; Close ends this
			return nil
		}
		said = strings.TrimSpace(said + " " + lines.Text())
	}
	return fmt.Errorf("it ended with the output %.300q", said)
}

// Chain returns the chain with this as its only node.
func (n *Node) Chain() ledger.Chain {
	return ledger.Chain{ID: ChainID, Nodes: []ledger.Node{{URL: n.URL}}, MaxBlockAge: ledger.DefaultMaxBlockAge}
}

// Close stops anvil, and its chain is lost.
func (n *Node) Close() {
	if n.cmd.Process != nil {
		_ = n.cmd.Process.Kill()
		_ = n.cmd.Wait() // it reports the kill
	}
	_ = os.RemoveAll(n.cache)
}
