package demo

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"net"

	"github.com/go-json-experiment/json"

	"github.com/sealgate/sealgate/internal/platform/limits"
	"github.com/sealgate/sealgate/internal/platform/unixsock"
	"github.com/sealgate/sealgate/internal/scanner/codefile"
	"github.com/sealgate/sealgate/internal/scanner/imagefile"
	"github.com/sealgate/sealgate/internal/scanner/textinput"
	"github.com/sealgate/sealgate/internal/text/textfile"
)

const (
	maxFile  = 32 << 20
	maxCodes = 16
)

// codesIn returns the codes in a traveller's file, or in text.
func codesIn(ctx context.Context, file io.Reader) ([][]byte, error) {
	data, err := io.ReadAll(io.LimitReader(file, maxFile+1))
	if err != nil {
		return nil, err
	}
	var codes [][]byte
	switch text := bytes.TrimSpace(textfile.Clean(data)); {
	case len(data) > maxFile:
		err = fmt.Errorf("the file is larger than %d MiB; scale the picture down", maxFile>>20)
	case codefile.Is(data):
		codes, err = codefile.Codes(ctx, data, nil)
	case !looksLikeText(text) && !textinput.HasSeal(data):
		codes, err = imagefile.Codes(data) // its error names the kinds that are read
	case len(text) == 0 || len(text) > limits.Scan:
		err = fmt.Errorf("a code has between 1 byte and %d KiB of text; give one, or a picture of one", limits.Scan>>10)
	default:
		codes = textinput.Codes(data, nil)
	}
	return codes[:min(len(codes), maxCodes)], err
}

func looksLikeText(data []byte) bool {
	return textfile.InvalidLine(data) == 0 && bytes.IndexByte(data, 0) < 0
}

// scanAll sends codes to the gate's socket scanner, so they take the same path as any other scan.
// It returns the first green, or else the last verdict.
func scanAll(ctx context.Context, socket string, codes [][]byte) (verdict []byte, err error) {
	for _, code := range codes {
		var green bool
		if verdict, green, err = scan(ctx, socket, code); err != nil {
			return nil, fmt.Errorf("the gate did not answer: %w", err)
		}
		if green {
			break
		}
	}
	return verdict, nil
}

// scan returns the last verdict on a code, which may hold several lines.
func scan(ctx context.Context, socket string, code []byte) (verdict []byte, green bool, err error) {
	ctx, cancel := context.WithTimeout(ctx, gateTimeout)
	defer cancel()
	conn, err := unixsock.Dial(ctx, socket)
	if err != nil {
		return nil, false, err
	}
	defer conn.Close()
	defer context.AfterFunc(ctx, func() { _ = conn.Close() })()
	go func() { // concurrently, since the gate stops reading while its responses are unread
		_, _ = conn.Write(code) // a failure shows as a missing verdict
		_ = conn.(*net.UnixConn).CloseWrite()
	}()
	for lines := bufio.NewReader(conn); ; {
		line, err := lines.ReadBytes('\n')
		if err != nil {
			break
		}
		verdict = line
	}
	var answer struct {
		Result string `json:"result"`
	}
	if json.Unmarshal(verdict, &answer) != nil {
		return nil, false, errors.New("it found no scan in this")
	}
	return verdict, answer.Result == "green", nil
}
