package demo

import (
	"bufio"
	"bytes"
	"context"
	"embed"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"path/filepath"
	"slices"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
	"golang.org/x/text/encoding/charmap"

	"github.com/sealgate/sealgate/internal/codec/sealdata"
	"github.com/sealgate/sealgate/internal/issuer/specimen"
	"github.com/sealgate/sealgate/internal/platform/httpserver"
	"github.com/sealgate/sealgate/internal/platform/limits"
	"github.com/sealgate/sealgate/internal/platform/unixsock"
	"github.com/sealgate/sealgate/internal/scanner/imagefile"
	"github.com/sealgate/sealgate/internal/scanner/textinput"
	"github.com/sealgate/sealgate/internal/text/textfile"
)

//go:embed page
var page embed.FS

const (
	maxUpload = 32 << 20
	maxCodes  = 16
)

// demoPage serves /demo/. It is a client of the gate's socket scanner, so its codes take the
// same path as any other scan.
type demoPage struct {
	socket  string
	samples []specimen.Sample
	// uploadSlot admits one upload at a time, to bound memory.
	uploadSlot chan struct{}
}

func newDemoPage(dir string, samples []specimen.Sample) http.Handler {
	v := &demoPage{socket: filepath.Join(dir, pageSocket), samples: samples, uploadSlot: make(chan struct{}, 1)}
	mux := http.NewServeMux()
	mux.HandleFunc("GET /demo/{$}", func(w http.ResponseWriter, r *http.Request) {
		httpserver.AllowOwnFrames(w)
		http.ServeFileFS(w, r, page, "page/demo.html")
	})
	mux.HandleFunc("GET /demo/{file}", func(w http.ResponseWriter, r *http.Request) {
		http.ServeFileFS(w, r, page, "page/"+r.PathValue("file"))
	})
	mux.HandleFunc("GET /demo/specimens", v.serveList)
	mux.HandleFunc("GET /demo/specimens/{file}", func(w http.ResponseWriter, r *http.Request) {
		if name := r.PathValue("file"); slices.ContainsFunc(samples, func(s specimen.Sample) bool { return s.Name+".png" == name }) {
			http.ServeFile(w, r, filepath.Join(dir, specimenFolder, name))
		} else {
			http.NotFound(w, r)
		}
	})
	mux.HandleFunc("POST /demo/scan", v.serveScan)
	return mux
}

func (v *demoPage) serveList(w http.ResponseWriter, _ *http.Request) {
	var list []map[string]string
	for _, sample := range v.samples {
		text := sample.Text
		if sealdata.Starts([]byte(text)) { // JSON cannot hold its bytes
			text, _ = charmap.ISO8859_1.NewDecoder().String(text) // each byte is a character
		}
		list = append(list, map[string]string{"name": sample.Name, "title": sample.Title, "text": text})
	}
	w.Header().Set("Content-Type", "application/json")
	_ = json.MarshalWrite(w, list) // it fails only if the client has gone
}

// serveScan takes a picture or a code's text, and answers with a verdict.
func (v *demoPage) serveScan(w http.ResponseWriter, r *http.Request) {
	select {
	case v.uploadSlot <- struct{}{}:
		defer func() { <-v.uploadSlot }()
	case <-r.Context().Done():
		return
	}
	codes, err := codesIn(http.MaxBytesReader(w, r.Body, maxUpload))
	if err != nil {
		http.Error(w, err.Error(), http.StatusUnprocessableEntity)
		return
	}
	var verdict jsontext.Value
	for _, code := range codes { // as on a page of several, the first green counts
		var green bool
		if verdict, green, err = v.scan(r.Context(), code); err != nil {
			http.Error(w, "the gate did not answer: "+err.Error(), http.StatusBadGateway)
			return
		}
		if green {
			break
		}
	}
	w.Header().Set("Content-Type", "application/json")
	_, _ = w.Write(verdict)
}

func codesIn(upload io.Reader) ([][]byte, error) {
	data, err := io.ReadAll(upload)
	if _, large := errors.AsType[*http.MaxBytesError](err); large {
		return nil, fmt.Errorf("the file is larger than %d MiB; scale the picture down", maxUpload>>20)
	}
	if err != nil {
		return nil, err
	}
	var codes [][]byte
	switch text := bytes.TrimSpace(textfile.Clean(data)); {
	case imagefile.Is(data) || !looksLikeText(text) && !textinput.HasSeal(data):
		codes, err = imagefile.Codes(data)
	case len(text) == 0 || len(text) > limits.Scan:
		err = fmt.Errorf("a code has between 1 byte and %d KiB of text; give one, or a picture of one", limits.Scan>>10)
	default:
		codes = textinput.Codes(data, nil)
	}
	return codes[:min(len(codes), maxCodes)], err
}

func looksLikeText(data []byte) bool {
	return textfile.InvalidLine(data) == 0 && bytes.IndexByte(data, 0) < 0 && !bytes.HasPrefix(data, []byte("%PDF"))
}

// scan returns the last verdict on a code, which may hold several lines.
func (v *demoPage) scan(ctx context.Context, code []byte) (verdict []byte, green bool, err error) {
	ctx, cancel := context.WithTimeout(ctx, gateTimeout)
	defer cancel()
	conn, err := unixsock.Dial(ctx, v.socket)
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
