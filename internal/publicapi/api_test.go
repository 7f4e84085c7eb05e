package publicapi

import (
	"flag"
	"fmt"
	"go/importer"
	"go/token"
	"go/types"
	"io"
	"os"
	"os/exec"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/sealgate/sealgate/internal/testkit"
	"github.com/sealgate/sealgate/internal/testkit/gatetest"
)

const module = "github.com/sealgate/sealgate/"

var update = flag.Bool("update", false, "rewrite api.txt")

// hidden matches a type that another module cannot name.
var hidden = regexp.MustCompile(`\binternal/|^[^"]*\w\.[a-z_]`)

func TestAPIIsAsListed(t *testing.T) {
	var lines []string
	for _, pkg := range publicPackages(t) {
		for _, line := range features(pkg) {
			line = strings.TrimPrefix(pkg.Path(), module) + ": " + line
			if hidden.MatchString(line) {
				t.Errorf("no other module can use this, since it names an internal or unexported type:\n%s", line)
			}
			lines = append(lines, line)
		}
	}
	if *update {
		if err := os.WriteFile("api.txt", []byte(strings.Join(lines, "\n")+"\n"), 0o644); err != nil {
			t.Fatal(err)
		}
	}
	data, err := os.ReadFile("api.txt")
	if err != nil {
		t.Fatal(err)
	}
	listed := strings.FieldsFunc(string(data), func(r rune) bool { return r == '\n' || r == '\r' })
	for _, line := range listed {
		if !slices.Contains(lines, line) {
			t.Errorf("this was promised, and is gone or changed:\n%s", line)
		}
	}
	for _, line := range lines {
		if !slices.Contains(listed, line) {
			t.Errorf("this would have to be kept for good; move it to internal, or list it with -update:\n%s", line)
		}
	}
}

// publicPackages reads the compiler's own record of each importable package.
func publicPackages(t *testing.T) (packages []*types.Package) {
	var paths []string
	for _, path := range goList(t, "-f", `{{if and .GoFiles (ne .Name "main")}}{{.ImportPath}}{{end}}`, "./...") {
		if !strings.Contains(path+"/", "/internal/") {
			paths = append(paths, path)
		}
	}
	gatetest.TrackSources(t, paths...)
	compiled := map[string]string{}
	for _, line := range goList(t, append([]string{"-export", "-f", "{{.ImportPath}} {{.Export}}"}, paths...)...) {
		path, file, _ := strings.Cut(line, " ")
		compiled[path] = file
	}
	from := importer.ForCompiler(token.NewFileSet(), "gc", func(path string) (io.ReadCloser, error) { return os.Open(compiled[path]) })
	for _, path := range paths {
		pkg, err := from.Import(path)
		if err != nil {
			t.Fatal(err)
		}
		packages = append(packages, pkg)
	}
	return packages
}

func goList(t *testing.T, args ...string) []string {
	var complaint strings.Builder
	list := exec.CommandContext(t.Context(), "go", append([]string{"list"}, args...)...)
	list.Dir, list.Stderr = testkit.Root(t), &complaint
	out, err := list.Output()
	if err != nil {
		t.Fatalf("go list: %v\n%s", err, &complaint)
	}
	return strings.Split(strings.TrimSpace(string(out)), "\n")
}

// features returns a line for each exported name, field and method.
func features(pkg *types.Package) (lines []string) {
	for _, name := range pkg.Scope().Names() {
		if !token.IsExported(name) {
			continue
		}
		switch object := pkg.Scope().Lookup(name).(type) {
		case *types.Const:
			lines = append(lines, fmt.Sprintf("const %s %s = %s", name, spell(object.Type()), object.Val().ExactString()))
		case *types.Var:
			lines = append(lines, fmt.Sprintf("var %s %s", name, spell(object.Type())))
		case *types.Func:
			lines = append(lines, "func "+name+strings.TrimPrefix(spell(object.Type()), "func"))
		case *types.TypeName:
			lines = append(lines, typeFeatures(object)...)
		}
	}
	return lines
}

func typeFeatures(object *types.TypeName) (lines []string) {
	name, typ := object.Name(), object.Type()
	if object.IsAlias() {
		return []string{fmt.Sprintf("type %s = %s", name, spell(types.Unalias(typ)))}
	}
	if fields, ok := typ.Underlying().(*types.Struct); ok {
		lines = append([]string{"type " + name + " struct"}, fieldFeatures(name, fields)...)
	} else {
		lines = []string{"type " + name + " " + spell(typ.Underlying())} // an interface can gain no method either
	}
	for method := range types.NewMethodSet(types.NewPointer(typ)).Methods() {
		if m := method.Obj(); m.Exported() {
			receiver := name
			if types.NewMethodSet(typ).Lookup(m.Pkg(), m.Name()) == nil {
				receiver = "*" + name
			}
			lines = append(lines, fmt.Sprintf("method (%s) %s%s", receiver, m.Name(), strings.TrimPrefix(spell(m.Type()), "func")))
		}
	}
	return lines
}

func fieldFeatures(owner string, fields *types.Struct) (lines []string) {
	for i := range fields.NumFields() {
		field := fields.Field(i)
		if !field.Exported() && !field.Embedded() {
			continue
		}
		if inner, ok := field.Type().(*types.Struct); ok {
			lines = append(lines, fieldFeatures(owner+"."+field.Name(), inner)...)
			continue
		}
		line := fmt.Sprintf("field %s.%s %s", owner, field.Name(), spell(field.Type()))
		if field.Embedded() {
			line += ", embedded"
		}
		if tag, ok := reflect.StructTag(fields.Tag(i)).Lookup("json"); ok {
			line += fmt.Sprintf(" json:%q", tag)
		}
		lines = append(lines, line)
	}
	return lines
}

// spell names an internal package by its whole path, so that it shows.
func spell(typ types.Type) string {
	return types.TypeString(typ, func(pkg *types.Package) string {
		if strings.Contains(pkg.Path(), "/internal/") {
			return pkg.Path()
		}
		return pkg.Name()
	})
}
