package setup

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/sealgate/sealgate/internal/display/verdicttext"
	"github.com/sealgate/sealgate/internal/text/sanitize"
)

var (
	errInterrupted = errors.New("interrupted")
	errNoInput     = errors.New(`the input ended before a question was answered; run this in a terminal, or give --yes and the flags of "sealgate init --help"`)
)

// prompter asks questions, one line each. If it is unattended it reads nothing, and takes each default.
type prompter struct {
	out        io.Writer
	unattended bool
	// lines is closed when the input ends.
	lines chan string
	done  chan struct{}
}

func newPrompter(in io.Reader, out io.Writer, unattended bool) *prompter {
	p := &prompter{out: out, unattended: unattended, lines: make(chan string), done: make(chan struct{})}
	if unattended {
		return p
	}
	go func() { // a read from a terminal cannot be cancelled; this ends with the next line, or the program
		defer close(p.lines)
		for reader := bufio.NewScanner(in); reader.Scan(); {
			select {
			case p.lines <- strings.TrimSpace(strings.TrimPrefix(reader.Text(), "\ufeff")):
			case <-p.done:
				return
			}
		}
	}()
	return p
}

func (p *prompter) close() { close(p.done) }

func (p *prompter) say(format string, args ...any) {
	for line := range strings.SplitSeq(fmt.Sprintf(format, args...), "\n") {
		fmt.Fprintln(p.out, sanitize.Text(line))
	}
}

func (p *prompter) warn(format string, args ...any) {
	fmt.Fprint(p.out, verdicttext.StyleFor(p.out).Warn("warning: "))
	p.say(format, args...)
}

func (p *prompter) heading(text string) { p.say("\n== %s", text) }

func (p *prompter) readLine(ctx context.Context, question string) (string, error) {
	fmt.Fprint(p.out, sanitize.Text(question), " ")
	select {
	case line, ok := <-p.lines:
		if ok {
			return line, nil
		}
		p.say("")
		return "", errNoInput
	case <-ctx.Done():
		p.say("")
		return "", errInterrupted
	}
}

// ask repeats a question until set takes the answer. An empty answer stands for usual.
func (p *prompter) ask(ctx context.Context, question, usual string, set func(string) error) error {
	if p.unattended {
		return set(usual)
	}
	if usual != "" {
		question += " [" + usual + "]"
	}
	for {
		answer, err := p.readLine(ctx, question)
		if err != nil {
			return err
		}
		if answer == "" {
			answer = usual
		}
		if err = set(answer); err == nil {
			return nil
		}
		p.say("  %v", err)
	}
}

// text asks a question that takes any answer, also none.
func (p *prompter) text(ctx context.Context, question string) (answer string, err error) {
	err = p.ask(ctx, question, "", func(line string) error { answer = line; return nil })
	return answer, err
}

// confirm asks for a yes or a no, unless a flag has given one.
func (p *prompter) confirm(ctx context.Context, flag *bool, usual bool, question string) (agreed bool, err error) {
	if flag != nil {
		return *flag, nil
	}
	hint := " [y/N]"
	if usual {
		hint = " [Y/n]"
	}
	err = p.ask(ctx, question+hint, "", func(answer string) error {
		switch strings.ToLower(answer) {
		case "":
			agreed = usual
		case "y", "yes":
			agreed = true
		case "n", "no":
		default:
			return errors.New("answer y or n")
		}
		return nil
	})
	return agreed, err
}
