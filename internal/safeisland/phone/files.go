package phone

import (
	"bytes"
	"crypto/ed25519"
	"crypto/sha256"
	"embed"
	"encoding/base64"
	"errors"
	"fmt"
	"html/template"
	"io/fs"
	"path"
	"slices"

	"github.com/go-json-experiment/json"

	"github.com/sealgate/sealgate/internal/display/pagestyle"
)

var (
	//go:embed app
	embedded embed.FS
	//go:embed pages
	templates embed.FS
	//go:embed sw.js
	serviceWorker []byte
)

const (
	trustPath         = "/app/trust"
	wasmPath          = "/app/sealgate.wasm"
	gluePath          = "/app/wasm_exec.js"
	workerPath        = "/app/worker.js"
	serviceWorkerPath = "/app/sw.js"
)

// page is one role of the app. Each is installed by itself.
type page struct {
	path, Name, Title, Description string
	icon                           icon
}

var pages = []page{
	{"/wallet", "wallet", "Wallet", "Keeps your family's travel credentials on this phone, and shows them at a gate.", walletIcon},
	{"/verifier", "verifier", "Verifier", "Checks a traveller's codes as a gate does, without a network.", verifierIcon},
}

var contentTypes = map[string]string{
	"": "text/html; charset=utf-8", ".js": "text/javascript; charset=utf-8", ".css": "text/css; charset=utf-8", ".svg": "image/svg+xml",
	".png": "image/png", ".webmanifest": "application/manifest+json", ".txt": "text/plain; charset=utf-8",
}

type file struct {
	content     []byte
	contentType string
	compressed  bool
	digest      [sha256.Size]byte // of the content before any compression
}

// integrity is the digest as a browser's fetch checks it.
func (f *file) integrity() string { return "sha256-" + base64.StdEncoding.EncodeToString(f.digest[:]) }

// files are by their path in a URL.
type files map[string]*file

func (all files) add(name string, content []byte) {
	all[name] = &file{content: content, contentType: contentTypes[path.Ext(name)], digest: sha256.Sum256(content)}
}

func (all files) addFolder(prefix string, folder fs.FS) error {
	return fs.WalkDir(folder, ".", func(name string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		content, err := fs.ReadFile(folder, name)
		all.add(prefix+name, content)
		return err
	})
}

func (all files) addPage(p page) error {
	layout, err := template.ParseFS(templates, "pages/layout.html", "pages/"+p.Name+".html")
	if err != nil {
		return err
	}
	var html bytes.Buffer
	if err := layout.Execute(&html, p); err != nil {
		return err
	}
	all.add(p.path, html.Bytes())
	var icons []map[string]string
	for _, side := range []int{192, 512} {
		name := fmt.Sprintf("/app/%s-%d.png", p.Name, side)
		all.add(name, p.icon.png(side))
		for _, purpose := range []string{"any", "maskable"} {
			icons = append(icons, map[string]string{"src": name, "sizes": fmt.Sprintf("%dx%[1]d", side), "type": "image/png", "purpose": purpose})
		}
	}
	manifest, err := json.Marshal(map[string]any{
		"id": p.path, "start_url": p.path, "scope": p.path, "name": "SafeIsland " + p.Title, "short_name": p.Title, "description": p.Description,
		"lang": "en", "display": "standalone", "theme_color": "#0c1c33", "background_color": "#0c1c33", "icons": icons,
	}, json.Deterministic(true))
	all.add("/app/"+p.Name+".webmanifest", manifest)
	return err
}

// appFiles returns the files that do not depend on the module.
func appFiles(key ed25519.PrivateKey) (files, error) {
	all := files{}
	all.add("/app/key.txt", base64.StdEncoding.AppendEncode(nil, key[ed25519.SeedSize:]))
	err := errors.Join(all.addFolder("/", embedded), all.addFolder("/app/style/", pagestyle.Files()))
	for _, p := range pages {
		err = errors.Join(err, all.addPage(p))
	}
	return all, err
}

// moduleFiles returns the files that need the module: its own, and the service worker. That lists every file
// with its hash, so it changes whenever one of them does, and a phone installs all of a version or none.
func (all files) moduleFiles(m *Module) files {
	more := files{wasmPath: {content: m.compressed, contentType: "application/wasm", compressed: true, digest: m.digest}}
	more.add(gluePath, m.glue)
	var lines []string
	for _, set := range []files{all, more} {
		for name, f := range set {
			lines = append(lines, fmt.Sprintf("  %q: %q,\n", name, f.integrity()))
		}
	}
	slices.Sort(lines)
	var list []byte
	for _, line := range lines {
		list = append(list, line...)
	}
	version := sha256.Sum256(slices.Concat(list, serviceWorker))
	more.add(serviceWorkerPath, bytes.Replace(serviceWorker, []byte(`{ version: "", files: {} }`),
		fmt.Appendf(nil, "{ version: \"%x\", files: {\n%s} }", version[:8], list), 1))
	return more
}
