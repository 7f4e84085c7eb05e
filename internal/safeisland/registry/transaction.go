package registry

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"math/big"
	"slices"
	"strings"
	"time"

	"gitlab.com/yawning/secp256k1-voi/secec"

	"github.com/sealgate/sealgate/internal/platform/wait"
	"github.com/sealgate/sealgate/internal/text/sanitize"
	"github.com/sealgate/sealgate/internal/trust/ledger"
)

const (
	// miningTimeout is how long a transaction may take to reach a block on every node.
	miningTimeout = 3 * time.Minute
	// maxFee, one ether in wei, limits what a node's gas price can cost an account.
	maxFee uint64 = 1e18
)

// transaction is of the legacy kind, which every fork accepts.
type transaction struct {
	nonce, gasPrice, gas, value uint64
	to, data                    []byte // to is empty to deploy
}

// sign returns the raw transaction, bound to one chain as in EIP-155.
func (t *transaction) sign(by *Account, chainID uint64) ([]byte, error) {
	fields := slices.Concat(rlpUint(t.nonce), rlpUint(t.gasPrice), rlpUint(t.gas), rlpBytes(t.to), rlpUint(t.value), rlpBytes(t.data))
	digest := ledger.Keccak(rlpList(fields, rlpUint(chainID), rlpUint(0), rlpUint(0)))
	r, s, recovery, err := by.key.SignRaw(secec.RFC6979SHA256(), digest[:])
	if err != nil {
		return nil, err
	}
	v := new(big.Int).SetUint64(chainID)
	v.Add(v.Lsh(v, 1), big.NewInt(35+int64(recovery)))
	return rlpList(fields, rlpNumber(v.Bytes()), rlpNumber(r.Bytes()), rlpNumber(s.Bytes())), nil
}

func rlpUint(n uint64) []byte { return rlpNumber(binary.BigEndian.AppendUint64(nil, n)) }

func rlpNumber(bigEndian []byte) []byte { return rlpBytes(bytes.TrimLeft(bigEndian, "\x00")) }

func rlpBytes(data []byte) []byte {
	if len(data) == 1 && data[0] < 0x80 {
		return data
	}
	return rlpPrefixed(0x80, data)
}

func rlpList(encoded ...[]byte) []byte { return rlpPrefixed(0xc0, slices.Concat(encoded...)) }

func rlpPrefixed(base byte, content []byte) []byte {
	const maxShort = 55
	if len(content) <= maxShort {
		return append([]byte{base + byte(len(content))}, content...)
	}
	length := big.NewInt(int64(len(content))).Bytes()
	return slices.Concat([]byte{base + maxShort + byte(len(length))}, length, content)
}

// mined is the part of a transaction's receipt that is used.
type mined struct {
	Status   ledger.Quantity `json:"status"`
	Block    ledger.Hash     `json:"blockHash"`
	Contract ledger.Address  `json:"contractAddress"`
}

// send sends a transaction through the first node, and waits until every node has it in a block.
func send(ctx context.Context, chain ledger.Chain, from *Account, to, data []byte) (mined, error) {
	node := chain.Nodes[0]
	t, err := prepare(ctx, node, from.Address(), to, data)
	if err != nil {
		return mined{}, err
	}
	raw, err := t.sign(from, chain.ID)
	if err != nil {
		return mined{}, err
	}
	if err := node.Ask(ctx, new(ledger.Hash), "eth_sendRawTransaction", ledger.Bytes(raw)); err != nil {
		return mined{}, err
	}
	ctx, cancel := context.WithTimeout(ctx, miningTimeout)
	defer cancel()
	id := ledger.Keccak(raw)
	var receipt mined
	for _, node := range chain.Nodes {
		if receipt, err = awaitMined(ctx, node, id); err != nil {
			return mined{}, fmt.Errorf("transaction %s was sent and may still take effect, but is not confirmed: %w", id, err)
		}
		if receipt.Status != 1 {
			return mined{}, fmt.Errorf("transaction %s failed and changed nothing; try again to see why", id)
		}
	}
	return receipt, nil
}

// prepare has the node try the call, so that one that the contract refuses never reaches the ledger.
func prepare(ctx context.Context, node ledger.Node, from ledger.Address, to, data []byte) (*transaction, error) {
	call := map[string]ledger.Bytes{"from": from[:], "data": data}
	if to != nil {
		call["to"] = to
	}
	var gas, price, nonce ledger.Quantity
	if err := node.Ask(ctx, &gas, "eth_estimateGas", call); err != nil {
		if refusal, ok := errors.AsType[*ledger.RefusalError](err); ok {
			if _, reason, found := strings.Cut(refusal.Message, "reverted: "); found {
				return nil, fmt.Errorf("the registry refuses account %s: %s", from, sanitize.Text(fmt.Sprintf("%.200s", reason)))
			}
		}
		return nil, err
	}
	if err := node.Ask(ctx, &price, "eth_gasPrice"); err != nil {
		return nil, err
	}
	if err := node.Ask(ctx, &nonce, "eth_getTransactionCount", ledger.Bytes(from[:]), "pending"); err != nil {
		return nil, err
	}
	t := &transaction{nonce: uint64(nonce), gasPrice: uint64(price), gas: uint64(gas + gas/5), to: to, data: data}
	if t.gasPrice > 0 && t.gas > maxFee/t.gasPrice {
		return nil, fmt.Errorf("node %s asks a fee of more than one ether; use another node", node)
	}
	return t, nil
}

func awaitMined(ctx context.Context, node ledger.Node, id ledger.Hash) (mined, error) {
	for pause := 10 * time.Millisecond; ; pause = min(2*pause, time.Second) {
		var receipt mined
		err := node.Ask(ctx, &receipt, "eth_getTransactionReceipt", id)
		if err == nil && receipt.Block != (ledger.Hash{}) {
			return receipt, nil
		}
		// Other errors are retried too: geth answers with one while it indexes, and the transaction is already out.
		if !wait.For(ctx, pause) {
			if err == nil || errors.Is(err, ledger.ErrNull) || errors.Is(err, ctx.Err()) {
				err = fmt.Errorf("node %s has it in no block yet", node)
			}
			return mined{}, err
		}
	}
}
