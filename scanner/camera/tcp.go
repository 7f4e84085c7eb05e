package camera

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/url"
	"strconv"
	"strings"
	"time"

	"golang.org/x/sys/unix"

	"github.com/sealgate/sealgate/internal/config/yamlconf"
	"github.com/sealgate/sealgate/internal/platform/wait"
	"github.com/sealgate/sealgate/internal/scanner/mjpeg"
)

// validateURL quotes no part of the address, which may hold a password.
func validateURL(address string) error {
	scheme, _, _ := strings.Cut(strings.ToLower(address), ":")
	u, err := url.Parse(address)
	switch {
	case strings.HasPrefix(scheme, "rtsp"):
		return yamlconf.Invalid("url", `an RTSP camera sends video that sealgate does not decode; convert it to MJPEG with ffmpeg, as `+
			examples+`sealgate-ffmpeg.service does, and set "url: tcp://127.0.0.1:8495"`)
	case err != nil, scheme != "http" && scheme != "https" && scheme != "tcp", u.Hostname() == "":
		return yamlconf.Invalid("url", "this is not an http, https or tcp address; give that of the camera's MJPEG stream")
	case scheme != "tcp":
		return nil
	}
	if port, err := strconv.ParseUint(u.Port(), 10, 16); err != nil || port == 0 || u.User != nil || len(u.Path) > 1 {
		return yamlconf.Invalid("url", "a raw stream has a port, and no login or path; write it as tcp://HOST:PORT")
	}
	return nil
}

// connectTCP opens a raw stream: JPEG after JPEG, as rpicam-vid and ffmpeg send them.
func connectTCP(ctx context.Context, u *url.URL) (io.ReadCloser, error) {
	conn, err := (&net.Dialer{Timeout: dialTimeout}).DialContext(ctx, "tcp", u.Host)
	if err != nil {
		return nil, fmt.Errorf(`%s: %w; start the program that serves the stream, such as rpicam-vid or ffmpeg, and check that nothing else is connected to it`,
			redacted(u), bareCause(err))
	}
	context.AfterFunc(ctx, func() { conn.Close() })
	in := bufio.NewReader(conn)
	_ = conn.SetReadDeadline(time.Now().Add(stallTimeout)) // it fails only if ctx has ended, and then so does Peek
	start, err := in.Peek(12)
	if err = checkStart(string(start), err); err != nil {
		conn.Close()
		return nil, fmt.Errorf("%s: %w", redacted(u), err)
	}
	_ = conn.SetReadDeadline(time.Time{})
	return struct {
		io.Reader
		io.Closer
	}{in, conn}, nil
}

// restartTime is how long a stream's server may take to listen again after it has ended.
const restartTime = 4 * time.Second

// checkTCP waits for a frame that can be decoded.
func checkTCP(ctx context.Context, u *url.URL) error {
	ctx, cancel := context.WithTimeout(ctx, restartTime+stallTimeout)
	defer cancel()
	giveUp := time.Now().Add(restartTime)
	body, err := connectTCP(ctx, u)
	for errors.Is(err, unix.ECONNREFUSED) && time.Now().Before(giveUp) {
		if wait.For(ctx, 250*time.Millisecond); ctx.Err() != nil {
			break
		}
		body, err = connectTCP(ctx, u)
	}
	if err != nil {
		return err
	}
	defer body.Close()
	for frames := mjpeg.NewStream(body); ; {
		data, err := frames.Next(nil)
		if err != nil {
			return fmt.Errorf(`%s: the stream has no JPEG frame that can be read; %s`, redacted(u), codecRemedy)
		}
		if _, err := mjpeg.Decode(data); err == nil {
			return nil
		}
	}
}

const codecRemedy = `give rpicam-vid "--codec mjpeg", or ffmpeg "-f mjpeg"`

// checkStart names the other things that such a port often serves. Any other start may be the middle of a frame.
func checkStart(start string, readErr error) error {
	timeout, _ := errors.AsType[net.Error](readErr)
	switch {
	case timeout != nil && timeout.Timeout():
		return fmt.Errorf(`nothing was sent for %v; check the camera behind it, or write http:// for a web server and rtsp:// for RTSP`, stallTimeout)
	case readErr != nil:
		return errors.New("the stream ended before its first frame; look at the log of the program that serves it")
	case strings.HasPrefix(start, "\x00\x00\x00\x01"), strings.HasPrefix(start, "\x47\x40"), start[4:8] == "ftyp":
		return errors.New(`the stream is H.264 or other video, not MJPEG; ` + codecRemedy)
	}
	return nil
}
