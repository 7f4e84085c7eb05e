package ledger

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/sealgate/sealgate/internal/text/sanitize"
)

const (
	defaultTimeout = 30 * time.Second
	// maxAnswer leaves room for a block that lists the hashes of 15,000 transactions.
	maxAnswer = 1 << 20
	// maxMessage bounds how much of a node's error is quoted.
	maxMessage = 300
	// requestID can be constant, since HTTP pairs each answer with its request.
	requestID = 1
)

// ErrNull means that a node does not have the block or receipt that was asked for.
var ErrNull = errors.New("it has no such block or transaction")

// Node is the JSON-RPC endpoint of an Ethereum node.
type Node struct {
	URL string
	// Do sends a request. If it is nil, a client that follows no redirect does.
	Do func(*http.Request) (*http.Response, error)
	// Timeout limits each request, and is 30 seconds if 0.
	Timeout time.Duration
}

// NoRedirect is a CheckRedirect for a Node's client. With redirects, two nodes could be one.
func NoRedirect(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }

// String leaves out all but the host, since providers put access tokens in the path.
func (n Node) String() string {
	u, err := url.Parse(n.URL)
	if err != nil {
		return "(an invalid address)"
	}
	return u.Scheme + "://" + u.Host
}

// RefusalError is an error that a node has sent, such as a contract's reason for reverting.
type RefusalError struct {
	Code    int64  `json:"code"`
	Message string `json:"message"`
}

func (e *RefusalError) Error() string {
	return fmt.Sprintf("it answers with error %d: %s", e.Code, sanitize.Text(fmt.Sprintf("%.*s", maxMessage, e.Message)))
}

// Ask calls a JSON-RPC method. Its error names the node.
func (n Node) Ask(ctx context.Context, result any, method string, params ...any) error {
	answer, err := n.post(ctx, map[string]any{"jsonrpc": "2.0", "id": requestID, "method": method, "params": params})
	if err == nil {
		err = decodeAnswer(answer, result)
	}
	if err != nil {
		return fmt.Errorf("node %s: %w", n, err)
	}
	return nil
}

func (n Node) post(ctx context.Context, message any) (answer []byte, err error) {
	timeout := cmp.Or(n.Timeout, defaultTimeout)
	ctx, cancel := context.WithTimeoutCause(ctx, timeout, fmt.Errorf("no complete answer within %v", timeout))
	defer cancel()
	defer func() {
		if err != nil && ctx.Err() != nil {
			err = context.Cause(ctx)
		} else if quoted, ok := errors.AsType[*url.Error](err); ok { // it has the whole address
			err = quoted.Err
		}
	}()
	body, err := json.Marshal(message, json.Deterministic(true))
	if err != nil {
		return nil, err
	}
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, n.URL, bytes.NewReader(body))
	if err != nil {
		return nil, err
	}
	request.Header.Set("Content-Type", "application/json")
	request.Header.Set("User-Agent", "sealgate")
	do := n.Do
	if do == nil {
		do = (&http.Client{CheckRedirect: NoRedirect}).Do
	}
	response, err := do(request)
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		return nil, fmt.Errorf("the server answers %d %s; check the address", response.StatusCode, http.StatusText(response.StatusCode))
	}
	if answer, err = io.ReadAll(io.LimitReader(response.Body, maxAnswer+1)); len(answer) > maxAnswer {
		return nil, fmt.Errorf("the answer is larger than the limit of %d MiB", maxAnswer>>20)
	}
	return answer, err
}

// decodeAnswer reads a JSON-RPC 2.0 response.
func decodeAnswer(data []byte, result any) error {
	var answer struct {
		ID     int64          `json:"id"`
		Result jsontext.Value `json:"result"`
		Error  *RefusalError  `json:"error"`
	}
	switch err := json.Unmarshal(data, &answer); {
	case err != nil, answer.Error == nil && len(answer.Result) == 0:
		return errors.New("the answer is not JSON-RPC; check that the address is that of an Ethereum node")
	case answer.Error != nil:
		return answer.Error
	case answer.ID != requestID:
		return errors.New("the answer is to another request")
	case answer.Result.Kind() == 'n':
		return ErrNull
	case json.Unmarshal(answer.Result, result) != nil:
		return errors.New("the answer is not of the form that was asked for")
	}
	return nil
}
