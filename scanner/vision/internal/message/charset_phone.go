//go:build phone

package message

import (
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
)

// The phones' module uses a code's bytes and never its text, so it leaves out the character sets' tables.

func charset(int) encoding.Encoding { return nil }

func (*Message) guess([]byte, int) encoding.Encoding { return charmap.ISO8859_1 }
