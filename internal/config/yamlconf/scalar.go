package yamlconf

import (
	"cmp"
	"encoding"
	"errors"
	"fmt"
	"math"
	"net"
	"net/netip"
	"path/filepath"
	"reflect"
	"strconv"
	"strings"
	"time"

	"github.com/sealgate/sealgate/internal/text/sanitize"
)

func (d *decoder) scalar(text string, v reflect.Value, f field) (err error) {
	if strings.TrimLeft(text, "“”„‘’‚") != text {
		return errors.New(`the value is in curly quotes; retype them as straight ones (")`)
	}
	switch into := v.Addr().Interface().(type) {
	case encoding.TextUnmarshaler:
		return into.UnmarshalText([]byte(text))
	case *time.Duration:
		*into, err = ParseDuration(text)
		return err
	}
	switch v.Kind() {
	case reflect.String:
		return d.text(text, v, f)
	case reflect.Bool:
		return setBool(text, v)
	}
	return setNumber(strings.TrimSpace(text), v)
}

func (d *decoder) text(text string, v reflect.Value, f field) (err error) {
	switch options := enumOf(v, f.tag.Get("enum")); {
	case f.has("required") && strings.TrimSpace(text) == "":
		return errors.New("the value is empty; fill it in")
	case strings.TrimSpace(text) == "" && v.String() != "":
		return fmt.Errorf("the value is empty; fill it in, or remove the key for its default, %s", sanitize.Text(v.String()))
	case options != nil:
		if text, err = choose(text, options); err != nil {
			return err
		}
	case f.keyword(text) != "":
		text = f.keyword(text)
	case f.has("path") && text != "" && !filepath.IsAbs(text):
		text = filepath.Join(d.dir, text)
	}
	v.SetString(text)
	return nil
}

func setBool(text string, v reflect.Value) error {
	switch fold(text) {
	case "true", "yes", "on":
		v.SetBool(true)
	case "false", "no", "off":
		v.SetBool(false)
	default:
		return fmt.Errorf("%q is neither true nor false; write one of these", sanitize.Short(text))
	}
	return nil
}

func setNumber(text string, v reflect.Value) error {
	if v.CanFloat() {
		number, err := strconv.ParseFloat(text, 64)
		if err != nil || math.IsNaN(number) || math.IsInf(number, 0) {
			return fmt.Errorf("%q is not a number; write it in digits, such as 1.5", sanitize.Short(text))
		}
		v.SetFloat(number)
		return nil
	}
	digits, base := strings.ReplaceAll(strings.TrimSuffix(text, ".0"), "_", ""), 10
	if hex, ok := strings.CutPrefix(strings.ToLower(digits), "0x"); ok {
		digits, base = hex, 16
	}
	number, err := strconv.ParseInt(digits, base, 64)
	switch {
	case errors.Is(err, strconv.ErrSyntax):
		return fmt.Errorf("%q is not a whole number; write digits only", sanitize.Short(text))
	case err == nil && v.CanInt() && !v.OverflowInt(number):
		v.SetInt(number)
	case err == nil && v.CanUint() && number >= 0 && !v.OverflowUint(uint64(number)):
		v.SetUint(uint64(number))
	default:
		return fmt.Errorf("%s is out of range; check the number", sanitize.Short(text))
	}
	return nil
}

// ListenAddress reads an IP address and a port, or a port alone, which is then
// on defaultHost. It never asks a resolver, which could make a name mean another
// machine after a check for loopback.
func ListenAddress(text, defaultHost string) (address netip.AddrPort, ok bool) {
	text = strings.ToLower(strings.TrimSpace(text))
	host, port, err := net.SplitHostPort(text)
	if err != nil {
		host, port = defaultHost, text
	}
	host = cmp.Or(map[string]string{"": "0.0.0.0", "localhost": "127.0.0.1"}[host], host)
	address, err = netip.ParseAddrPort(net.JoinHostPort(host, port))
	return netip.AddrPortFrom(address.Addr().Unmap(), address.Port()), err == nil
}
