package imagefile

import (
	"errors"

	"github.com/sealgate/sealgate/scanner/vision"
)

// Codes returns the content of each code in a picture, and an error if there is none.
func Codes(data []byte) (codes [][]byte, err error) {
	grey, err := Decode(data)
	if err != nil {
		return nil, err
	}
	for _, code := range new(vision.Reader).Read(grey) {
		codes = append(codes, code.Data)
	}
	if len(codes) == 0 {
		return nil, errors.New("the picture shows no readable QR, Aztec or DataMatrix code; take it again, closer and in focus")
	}
	return codes, nil
}
