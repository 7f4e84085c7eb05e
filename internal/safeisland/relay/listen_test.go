package relay

import (
	"crypto/ed25519"
	"crypto/rand"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"math/big"
	"net"
	"net/netip"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

// pipes is a listener in memory, whose clients have any address.
type pipes struct {
	net.Listener
	waiting chan net.Conn
}

type pipeFrom struct {
	net.Conn
	peer net.Addr
}

func (p pipeFrom) RemoteAddr() net.Addr { return p.peer }

func (p *pipes) Close() error { close(p.waiting); return nil }

func (p *pipes) Accept() (net.Conn, error) {
	if conn, open := <-p.waiting; open {
		return conn, nil
	}
	return nil, net.ErrClosed
}

func (p *pipes) dial(from string) net.Conn {
	client, server := net.Pipe()
	p.waiting <- pipeFrom{server, net.TCPAddrFromAddrPort(netip.AddrPortFrom(netip.MustParseAddr(from), 1))}
	return client
}

func (p *pipes) serves(from string) bool {
	conn := p.dial(from)
	defer conn.Close()
	fmt.Fprint(conn, "GET /api/read/a HTTP/1.0\r\n\r\n")
	answer, _ := io.ReadAll(conn)
	return strings.Contains(string(answer), "no such object")
}

func TestOneClientCannotHoldEveryConnection(t *testing.T) {
	for _, c := range []struct {
		holder, next        string
		behindProxy, served bool
	}{
		{"192.0.2.1", "192.0.2.1", false, false},
		{"192.0.2.1", "192.0.2.2", false, true},
		{"2001:db8::1", "2001:db8::2", false, false},
		{"192.0.2.1", "192.0.2.1", true, true},
		{"127.0.0.1", "127.0.0.1", false, true},
	} {
		synctest.Test(t, func(t *testing.T) {
			listener := &pipes{waiting: make(chan net.Conn)}
			go func() { _ = NewServer(Limits{Rate: 100, BehindProxy: c.behindProxy}).Serve(t.Context(), listener, nil) }()
			var idle net.Conn
			for range maxPerClient {
				idle = listener.dial(c.holder)
			}
			if listener.serves(c.next) != c.served {
				t.Errorf("%+v: the opposite happened", c)
			}
			idle.Close()
			if synctest.Wait(); !listener.serves(c.next) {
				t.Errorf("%+v: a closed connection still counts", c)
			}
		})
	}
}

func TestCertificateIsRenewedWithoutARestart(t *testing.T) {
	certificateFile, keyFile := filepath.Join(t.TempDir(), "chain.pem"), filepath.Join(t.TempDir(), "key.pem")
	synctest.Test(t, func(t *testing.T) {
		// renew writes the certificate, and returns what writes its key.
		renew := func(serial int64) func() {
			public, key, _ := ed25519.GenerateKey(nil)
			template := &x509.Certificate{SerialNumber: big.NewInt(serial)}
			certificate, err := x509.CreateCertificate(rand.Reader, template, template, public, key)
			secret, keyErr := x509.MarshalPKCS8PrivateKey(key)
			write := func(path, kind string, der []byte) {
				if err := errors.Join(err, keyErr, os.WriteFile(path, pem.EncodeToMemory(&pem.Block{Type: kind, Bytes: der}), 0o600)); err != nil {
					t.Fatal(err)
				}
			}
			write(certificateFile, "CERTIFICATE", certificate)
			return func() { write(keyFile, "PRIVATE KEY", secret) }
		}
		renew(1)()
		var log strings.Builder
		config, err := ServerTLS(certificateFile, keyFile, slog.New(slog.NewTextHandler(&log, nil)))
		if err != nil {
			t.Fatal(err)
		}
		servedNext := func() int64 {
			time.Sleep(time.Minute)
			served, _ := config.GetCertificate(nil)
			return served.Leaf.SerialNumber.Int64()
		}
		finish := renew(2)
		if servedNext() != 1 || !strings.Contains(log.String(), "the old one stays") {
			t.Errorf("a renewal that is half written was taken, or not logged: %s", &log)
		}
		if finish(); servedNext() != 2 {
			t.Error("the renewed certificate is not served")
		}
	})
}
