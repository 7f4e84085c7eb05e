package ledger

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/sealgate/sealgate/internal/text/humanize"
)

const (
	// DefaultMaxBlockAge is the usual Chain.MaxBlockAge.
	DefaultMaxBlockAge = 10 * time.Minute
	// maxTimestamp, the end of the year 9999, keeps a timestamp within the range of time.Time.
	maxTimestamp = 253402300799
)

// Chain is an Ethereum network, and the nodes through which it is read.
type Chain struct {
	// ID is the chain id that the nodes must have. With 0 they need only have the same.
	ID    uint64
	Nodes []Node
	// MaxBlockAge is how far the block's time may be from now. 0 is for no limit, which lets a stalled
	// node hide a suspension.
	MaxBlockAge time.Duration
}

// Block is what nodes must agree on about a block.
type Block struct {
	Number    Quantity `json:"number"`
	Hash      Hash     `json:"hash"`
	StateRoot Hash     `json:"stateRoot"`
	Timestamp Quantity `json:"timestamp"`
}

// Time returns when the block was made.
func (b Block) Time() time.Time { return time.Unix(int64(min(b.Timestamp, maxTimestamp)), 0).UTC() }

// View reads a chain at one block.
type View struct {
	ChainID uint64
	Block   Block
	nodes   []Node
}

// Agree returns a view of the newest block that all nodes have.
func (c Chain) Agree(ctx context.Context, now time.Time) (*View, error) {
	if len(c.Nodes) == 0 {
		return nil, errors.New("no node is given")
	}
	ids, err := askAll[Quantity](ctx, c.Nodes, "eth_chainId")
	if err != nil {
		return nil, err
	}
	view := &View{ChainID: cmp.Or(c.ID, uint64(ids[0])), nodes: c.Nodes}
	for i, id := range ids {
		if uint64(id) != view.ChainID {
			return nil, fmt.Errorf("node %s is on chain %d, not %d; check its address and the chain id", c.Nodes[i], id, view.ChainID)
		}
	}
	heads, err := askAll[Block](ctx, c.Nodes, "eth_getBlockByNumber", "latest", false)
	if err != nil {
		return nil, err
	}
	view.Block = slices.MinFunc(heads, func(a, b Block) int { return cmp.Compare(a.Number, b.Number) })
	slowest := c.Nodes[slices.Index(heads, view.Block)]
	if err := c.checkBlock(view.Block, now); err != nil {
		return nil, fmt.Errorf("node %s: %w", slowest, err)
	}
	blocks, err := askAll[Block](ctx, c.Nodes, "eth_getBlockByNumber", view.Block.Number, false)
	if err != nil {
		return nil, err
	}
	if i := slices.IndexFunc(blocks, func(b Block) bool { return b != view.Block }); i >= 0 {
		return nil, disagreement(slowest, c.Nodes[i], "the latest block that all have")
	}
	return view, nil
}

// checkBlock words its errors without the age, so that a lasting fault reads the same each time.
func (c Chain) checkBlock(b Block, now time.Time) error {
	switch age := now.Sub(b.Time()); {
	case b.Hash == Hash{} || b.StateRoot == Hash{}:
		return errors.New("its latest block has no hash or no state root")
	case c.MaxBlockAge > 0 && age > c.MaxBlockAge:
		return fmt.Errorf("its latest block, %d of %s, is more than %s old; the node has stalled, or this machine's clock is ahead",
			b.Number, b.Time().Format(time.RFC3339), humanize.Duration(c.MaxBlockAge))
	case c.MaxBlockAge > 0 && age < -c.MaxBlockAge:
		return fmt.Errorf("its latest block is dated more than %s from now; check this machine's clock", humanize.Duration(c.MaxBlockAge))
	}
	return nil
}

// Call runs a contract's function on every node, and decodes the answer if all give the same.
func (v *View) Call(ctx context.Context, contract Address, call []byte, results ...any) error {
	answers, err := askAll[Bytes](ctx, v.nodes, "eth_call", map[string]Bytes{"to": contract[:], "data": call}, v.Block.Number)
	if err != nil {
		return err
	}
	if i := slices.IndexFunc(answers, func(a Bytes) bool { return !bytes.Equal(a, answers[0]) }); i >= 0 {
		return disagreement(v.nodes[0], v.nodes[i], "what the registry holds")
	}
	if err := decodeResults(answers[0], results...); err != nil {
		return fmt.Errorf("%s: %w; check the registry's address", contract, err)
	}
	return nil
}

func disagreement(a, b Node, about string) error {
	return fmt.Errorf("nodes %s and %s disagree about %s; tell their operators, and remove the one that is wrong", a, b, about)
}

// askAll returns each node's answer, in the order of nodes.
func askAll[T any](ctx context.Context, nodes []Node, method string, params ...any) ([]T, error) {
	answers := make([]T, len(nodes))
	group, ctx := errgroup.WithContext(ctx)
	for i, node := range nodes {
		group.Go(func() error { return node.Ask(ctx, &answers[i], method, params...) })
	}
	return answers, group.Wait()
}
