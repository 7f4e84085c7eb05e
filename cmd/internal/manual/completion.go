package manual

import (
	"fmt"
	"strings"

	"github.com/alecthomas/kong"
)

func choices(value *kong.Value) string { return strings.Join(value.EnumSlice(), " ") }

// operands returns the words that may follow a command, or "" for file names.
func (c command) operands() string {
	var words []string
	for _, child := range c.children {
		words = append(words, child.Name)
	}
	if len(c.Positional) > 0 && c.Positional[0].Enum != "" {
		words = append(words, choices(c.Positional[0]))
	}
	return strings.Join(words, " ")
}

// quote is for bash and zsh.
func quote(text string) string { return "'" + strings.ReplaceAll(text, "'", `'\''`) + "'" }

// Bash returns the completions for bash.
func Bash(app *kong.Application) string {
	var paths []string
	var cases strings.Builder
	for _, c := range commands(app.Node, command{}) {
		key := quote(strings.TrimSpace(app.Name + " " + c.path()))
		paths = append(paths, key)
		var flags []string
		var values strings.Builder
		for _, flag := range c.all {
			flags = append(flags, "--"+flag.Name)
			if names := "--" + flag.Name; takesValue(flag) {
				if flag.Short != 0 {
					names += " | -" + string(flag.Short)
				}
				fmt.Fprintf(&values, " %s) offer=%s ;;", names, quote(choices(flag.Value)))
			}
		}
		fmt.Fprintf(&cases, "\t%s)\n\t\tflags=%s offer=%s\n\t\tcase $previous in%s esac ;;\n", key, quote(strings.Join(flags, " ")), quote(c.operands()), &values)
	}
	return fmt.Sprintf(`_%[1]s() {
	local current=${COMP_WORDS[COMP_CWORD]} previous=${COMP_WORDS[COMP_CWORD - 1]} command=%[1]s word flags offer
	[[ $previous != = ]] || previous=${COMP_WORDS[COMP_CWORD - 2]}
	[[ $current != = ]] || current=
	for word in "${COMP_WORDS[@]:1:COMP_CWORD-1}"; do
		case "$command $word" in %[2]s) command+=" $word" ;; esac
	done
	case $command in
%[3]s	esac
	[[ $current != -* ]] || offer=$flags
	mapfile -t COMPREPLY < <(compgen -W "$offer" -- "$current")
}
complete -o default -F _%[1]s %[1]s
`, app.Name, strings.Join(paths, " | "), &cases)
}

// Zsh returns the completions for zsh.
func Zsh(app *kong.Application) string {
	describe := strings.NewReplacer(`\`, `\\`, "[", `\[`, "]", `\]`, ":", `\:`, "\n", " ").Replace
	action := func(value *kong.Value) string {
		if value.Enum != "" {
			return "(" + choices(value) + ")"
		}
		return "_files"
	}
	var script strings.Builder
	script.WriteString("#compdef " + app.Name + "\n")
	for _, c := range commands(app.Node, command{}) {
		name := strings.Join(append([]string{"_" + app.Name}, c.words...), "_")
		fmt.Fprintf(&script, "\n%s() {\n\tlocal state line context state_descr\n\tlocal -A opt_args\n\t_arguments", name)
		spec := func(text string) { fmt.Fprintf(&script, " \\\n\t\t%s", quote(text)) }
		for _, flag := range c.all {
			long, short, rest := "*--"+flag.Name, "*-"+string(flag.Short), "["+describe(flag.Help)+"]"
			if takesValue(flag) {
				long, short, rest = long+"=", short+"+", rest+":"+flag.Name+":"+action(flag.Value)
			}
			spec(long + rest)
			if flag.Short != 0 {
				spec(short + rest)
			}
		}
		if c.children == nil {
			if len(c.Positional) > 0 {
				spec("*:" + c.Positional[0].Name + ":" + action(c.Positional[0]))
			}
			script.WriteString("\n}\n")
			continue
		}
		spec("1: :->command")
		spec("*:: :->rest")
		script.WriteString("\n\tlocal -a below=(\n")
		for _, child := range c.children {
			fmt.Fprintf(&script, "\t\t%s\n", quote(child.Name+":"+child.Help))
		}
		fmt.Fprintf(&script, "\t)\n\tcase $state in\n\tcommand) _describe command below ;;\n"+
			"\trest) (( $+functions[%[1]s_$words[1]] )) && %[1]s_$words[1] ;;\n\tesac\n}\n", name)
	}
	return script.String() + fmt.Sprintf("\nif [[ $funcstack[1] == _%[1]s ]]; then _%[1]s \"$@\"; else compdef _%[1]s %[1]s; fi\n", app.Name)
}

// Fish returns the completions for fish.
func Fish(app *kong.Application) string {
	quote := func(text string) string { return "'" + strings.NewReplacer(`\`, `\\`, "'", `\'`).Replace(text) + "'" }
	var paths []string
	var rules strings.Builder
	for _, c := range commands(app.Node, command{}) {
		path := strings.TrimSpace(app.Name + " " + c.path())
		paths = append(paths, quote(path))
		rule := func(text string) {
			fmt.Fprintf(&rules, "complete -c %[1]s -n '__%[1]s_at %s' %s\n", app.Name, path, text)
		}
		for _, child := range c.children {
			rule("-f -a " + child.Name + " -d " + quote(child.Help))
		}
		if c.children == nil && (len(c.Positional) == 0 || c.operands() != "") {
			rule("-f -a " + quote(c.operands()))
		}
		for _, flag := range c.all {
			text := "-l " + flag.Name + " -d " + quote(flag.Help)
			if flag.Short != 0 {
				text += " -s " + string(flag.Short)
			}
			if flag.Enum != "" {
				text += " -x -a " + quote(choices(flag.Value))
			} else if takesValue(flag) {
				text += " -r -F"
			}
			rule(text)
		}
	}
	return fmt.Sprintf(`function __%[1]s_at
    set -l at %[1]s
    for word in (commandline -opc)[2..-1]
        if contains -- "$at $word" %[2]s
            set at "$at $word"
        end
    end
    test "$at" = "$argv"
end

%[3]s`, app.Name, strings.Join(paths, " "), &rules)
}
