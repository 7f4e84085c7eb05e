package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/sealgate/sealgate/internal/config"
	"github.com/sealgate/sealgate/internal/fleet"
	"github.com/sealgate/sealgate/internal/fleet/hub"
	"github.com/sealgate/sealgate/internal/platform/atomicfile"
	"github.com/sealgate/sealgate/internal/platform/service"
	"github.com/sealgate/sealgate/internal/text/sanitize"
)

type hubEnroll struct {
	hubFlag
	Names           []string `arg:"" name:"gate" help:"The name of each gate: letters, digits, - and _."`
	Out             string   `placeholder:"PATH" help:"The file to write, a folder, or - for standard output (default: GATE.credential)."`
	Replace         bool     `help:"Revoke the credential that the gate has, and overwrite the file."`
	NATSCredentials string   `name:"nats-credentials" placeholder:"FILE" help:"The gate's user on a cluster that has its own."`
}

func (cmd *hubEnroll) Run(ctx context.Context, c *console) (err error) {
	cfg, authority, err := cmd.open()
	if err != nil {
		return err
	}
	access, err := hub.GateAccess(cfg, authority)
	if err != nil {
		return err
	}
	if access.Login, err = cmd.login(cfg); err != nil {
		return err
	}
	info, statErr := os.Stat(cmp.Or(cmd.Out, "."))
	toFolder := cmd.Out != "-" && statErr == nil && info.IsDir()
	if !toFolder && (len(cmd.Names) > 1 || strings.HasSuffix(cmd.Out, "/")) {
		return fmt.Errorf("--out: %s is no folder; make it first", cmd.Out)
	}
	defer func() { err = cmp.Or(err, notifyHub(ctx, c, cfg, cmd.Replace)) }()
	path := cmd.Out
	for _, name := range cmd.Names {
		if toFolder {
			path = filepath.Join(cmd.Out, name+".credential")
		}
		if err := authority.Enroll(name, access, cmd.Replace, func(text []byte) error { return cmd.save(c, path, text) }); err != nil {
			return err
		}
		if path != "-" {
			fmt.Fprintf(c.out, "Gate %s is enrolled, with the credential %s.\n", name, sanitize.Text(path))
		}
	}
	if len(cmd.Names) > 1 {
		path = "GATE.credential"
	}
	if path != "-" {
		fmt.Fprintf(c.out, "A credential is secret. Move it to its gate, let the daemon's user read it, add this to that gate's configuration, and reload:\n\n"+
			"fleet:\n  credential: %s\n\nThe gate will call %s.\n", sanitize.Text(filepath.Base(path)), strings.Join(access.URLs, ", "))
	}
	return nil
}

// login returns "" if the hub is to make the gate's NATS user itself.
func (cmd *hubEnroll) login(cfg *config.Hub) (string, error) {
	switch foreign := cfg.NATS.Credentials != ""; {
	case !foreign && cmd.NATSCredentials == "":
		return "", nil
	case !foreign:
		return "", errors.New("--nats-credentials: this hub makes its gates' users itself; leave the flag out")
	case cmd.NATSCredentials == "" || len(cmd.Names) > 1:
		publish, subscribe := fleet.Permissions(cmd.Names[0])
		return "", fmt.Errorf("the cluster has its own users, so enrol one gate at a time, and give its user with --nats-credentials\n"+
			"allow that user to publish to: %s\nand to subscribe to: %s", strings.Join(publish, " "), strings.Join(subscribe, " "))
	}
	return hub.ReadLogin(cmd.NATSCredentials)
}

func (cmd *hubEnroll) save(c *console, path string, text []byte) error {
	if path == "-" {
		_, err := c.out.Write(text)
		return err
	}
	if _, err := os.Lstat(path); err == nil {
		if _, err := fleet.LoadCredential(path); err != nil || !cmd.Replace {
			return fmt.Errorf("%s exists; move it away, or name another file with --out", path)
		}
	}
	return atomicfile.WriteFile(path, text, 0o600)
}

// notifyHub makes a running hub apply its list of gates at once. If a revocation cannot reach
// the cluster yet, the command exits with status 1.
func notifyHub(ctx context.Context, c *console, cfg *config.Hub, revoking bool) error {
	ctx, cancel := context.WithTimeout(ctx, 30*time.Second)
	defer cancel()
	err := service.Request(ctx, cfg.StateDir, http.MethodPost, "/hub/register", nil, nil)
	natsStopped := errors.Is(err, service.ErrNotRunning) && len(cfg.NATS.URLs) == 0
	if err == nil || !revoking || natsStopped {
		return nil
	}
	c.warn(fmt.Sprintf("the revocation is stored, but NATS does not know of it yet (%v); the hub sends it as soon as it can", err))
	return exitStatus(1)
}

type hubRevoke struct {
	hubFlag
	Name string `arg:"" name:"gate" help:"The gate's name."`
}

func (cmd *hubRevoke) Run(ctx context.Context, c *console) error {
	cfg, authority, err := cmd.open()
	if err == nil {
		err = authority.Revoke(cmd.Name)
	}
	if err == nil {
		err = notifyHub(ctx, c, cfg, true)
	}
	if err != nil {
		return err
	}
	fmt.Fprintf(c.out, "The credential of gate %s is revoked.\n", sanitize.Text(cmd.Name))
	if cfg.NATS.Credentials != "" {
		c.warn("the hub no longer listens to it, but it can claim codes until its user is removed from the cluster too")
	}
	return nil
}
