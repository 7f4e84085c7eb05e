package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"golang.org/x/term"

	"github.com/sealgate/sealgate/internal/safeisland/issuerapp"
	"github.com/sealgate/sealgate/internal/text/textfile"
)

type passwordCommand struct{}

func (passwordCommand) Run(ctx context.Context, c *console) error {
	read := c.pipedPassword
	if file, ok := c.in.(*os.File); ok && term.IsTerminal(int(file.Fd())) {
		terminal := int(file.Fd())
		if state, err := term.GetState(terminal); err == nil {
			defer func() { _ = term.Restore(terminal, state) }() // Ctrl-C leaves the echo off
		}
		read = func() (string, error) { return c.typedPassword(terminal) }
	}
	var hash string
	done := make(chan error, 1)
	go func() { // a blocked read cannot be cancelled
		password, err := read()
		if err == nil {
			hash, err = issuerapp.HashPassword(password)
		}
		done <- err
	}()
	select {
	case <-ctx.Done():
		return errors.New("interrupted")
	case err := <-done:
		if err == nil {
			_, err = fmt.Fprintln(c.out, hash)
		}
		return err
	}
}

func (c *console) pipedPassword() (string, error) {
	data, err := io.ReadAll(io.LimitReader(c.in, 1<<10))
	line, _, _ := strings.Cut(string(textfile.Clean(data)), "\n")
	return line, err
}

func (c *console) typedPassword(terminal int) (string, error) {
	var typed [2]string
	for i, prompt := range []string{"Password: ", "Again: "} {
		fmt.Fprint(c.err, prompt)
		line, err := term.ReadPassword(terminal)
		if fmt.Fprintln(c.err); err != nil {
			return "", err
		}
		typed[i] = string(line)
	}
	if typed[0] != typed[1] {
		return "", errors.New("the two passwords differ; try again")
	}
	return typed[0], nil
}
