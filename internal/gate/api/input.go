package api

import (
	"bytes"
	"context"
	"errors"
	"io"
	"mime"
	"mime/multipart"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/go-json-experiment/json"

	"github.com/sealgate/sealgate/internal/scanner/imagefile"
	"github.com/sealgate/sealgate/internal/scanner/textinput"
	"github.com/sealgate/sealgate/internal/scanner/walletfile"
	"github.com/sealgate/sealgate/internal/text/sanitize"
	"github.com/sealgate/sealgate/internal/text/textfile"
	"github.com/sealgate/sealgate/pipeline"
)

// maxCodes bounds the signatures that one request has verified, after the parts of a series are joined.
const maxCodes = 32

// readJSON decodes the body. example shows what it should look like.
func (c *call) readJSON(into any, example string) error {
	data, err := io.ReadAll(io.LimitReader(&c.body, maxJSONBytes+1))
	switch {
	case err != nil:
		return err
	case len(data) > maxJSONBytes:
		return tooLarge.errorf("the body is over the limit of %d KiB; send one like %s", maxJSONBytes>>10, example)
	}
	err = json.Unmarshal(textfile.Clean(data), into, json.RejectUnknownMembers(true))
	if wrong, ok := errors.AsType[*json.SemanticError](err); ok && wrong.JSONPointer != "" {
		fault := "has the wrong type"
		if errors.Is(err, json.ErrUnknownName) {
			fault = "is not known"
		}
		return badRequest.errorf("the member %q %s; send a body like %s", sanitize.Short(string(wrong.JSONPointer[1:])), fault, example)
	} else if err != nil {
		return badRequest.errorf("the body is not one JSON object with each member once; send one like %s", example)
	}
	return nil
}

// readFiles returns the body, or each part of a multipart body. Each is a picture or holds codes.
func (c *call) readFiles() ([][]byte, error) {
	if c.ContentLength > maxBodyBytes {
		return nil, errBodyTooLarge()
	}
	return readFiles(&c.body, c.Header.Get("Content-Type"))
}

func readFiles(from io.Reader, contentType string) (files [][]byte, err error) {
	textLeft := maxTextBytes
	add := func(from io.Reader) error {
		data, err := io.ReadAll(io.LimitReader(from, int64(max(textLeft, 512))+1))
		switch {
		case err != nil:
		case imagefile.IsReadable(data), walletfile.IsArchive(data):
			data, err = io.ReadAll(io.MultiReader(bytes.NewReader(data), from))
		case imagefile.Is(data): // its start is enough to say that this kind cannot be read
			_, err = imagefile.Decode(data)
			err = unreadable.errorf("%v", err)
		default:
			if textLeft -= len(data); textLeft < 0 {
				err = tooLarge.errorf("the body has more than the limit of %d KiB that is no picture; send codes, or PNG, JPEG, GIF or WebP pictures", maxTextBytes>>10)
			}
		}
		if len(bytes.TrimSpace(data)) > 0 { // a form sends a field that was left empty
			files = append(files, data)
		}
		return err
	}
	if strings.HasPrefix(strings.ToLower(contentType), "multipart/") {
		err = eachPart(from, contentType, add)
	} else {
		err = add(from)
	}
	if err == nil && files == nil {
		err = badRequest.errorf("the body is empty; send a code or a picture, or several as multipart/form-data")
	}
	return files, err
}

func eachPart(from io.Reader, contentType string, add func(io.Reader) error) error {
	_, params, _ := mime.ParseMediaType(contentType) // without a boundary, NextPart fails
	parts := multipart.NewReader(from, params["boundary"])
	for range maxParts + 1 {
		part, err := parts.NextPart()
		if err == io.EOF { //nolint:errorlint // a wrapped EOF means that the body is cut short
			return nil
		}
		if err == nil {
			err = add(part)
		}
		if p, ok := errors.AsType[*Problem](err); ok {
			return p
		} else if err != nil {
			return badRequest.errorf("the multipart body is malformed or cut short; let your HTTP library write it, and its Content-Type with the boundary")
		}
	}
	return tooLarge.errorf("the body has more than the limit of %d parts; send the codes of one traveller", maxParts)
}

// codesIn returns the codes in files, with the parts of each series joined.
func (s *Server) codesIn(ctx context.Context, files [][]byte) (codes [][]byte, err error) {
	for _, data := range files {
		var found [][]byte
		switch {
		case imagefile.IsReadable(data):
			found, err = s.decodeFile(ctx, data, imagefile.Codes)
		case walletfile.Is(data):
			found, err = s.decodeFile(ctx, data, walletfile.Codes)
		case isBinary(data) && !textinput.HasSeal(data):
			found = [][]byte{data}
		case isOneLine(data):
			found = [][]byte{bytes.TrimRight(data, "\r\n")}
		default:
			err = s.cores.do(ctx, "codes", func() error {
				found = textinput.Codes(data, s.host.Basis().Trust)
				return nil
			})
		}
		if err != nil {
			return nil, err
		}
		codes = append(codes, found...)
	}
	if codes = pipeline.Gather(codes); len(codes) > maxCodes {
		return nil, tooLarge.errorf("the body has more than the limit of %d codes; send those of one traveller", maxCodes)
	}
	return codes, nil
}

// decodeFile takes its turn among the pictures, which bounds the memory for decoding and unpacking.
func (s *Server) decodeFile(ctx context.Context, data []byte, decode func([]byte) ([][]byte, error)) (codes [][]byte, err error) {
	err = s.pictures.do(ctx, "pictures", func() (err error) {
		defer s.host.Busy()()
		if codes, err = decode(data); errors.Is(err, imagefile.ErrTooLarge) || errors.Is(err, walletfile.ErrTooLarge) {
			return tooLarge.errorf("%v", err)
		} else if err != nil {
			return unreadable.errorf("%v", err)
		}
		return nil
	})
	return codes, err
}

// isBinary reports whether data is no text, so that nothing may be done to its bytes.
func isBinary(data []byte) bool {
	marked := bytes.HasPrefix(data, []byte("\xff\xfe")) || bytes.HasPrefix(data, []byte("\xfe\xff"))
	return !marked && !utf8.Valid(data) && !bytes.HasPrefix(data, []byte("{"))
}

// isOneLine reports whether data is a bare line of ASCII, which needs no repair.
func isOneLine(data []byte) bool {
	line := bytes.TrimRight(data, "\r\n")
	return line[0] >= 'A' && line[0] != ']' && line[0] != '`' && line[len(line)-1] != ',' && line[len(line)-1] != ';' &&
		!slices.ContainsFunc(line, func(b byte) bool { return b < ' ' || b > '~' })
}
