package web

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"strconv"
	"strings"
	"time"

	"github.com/sealgate/sealgate/display/web/internal/phrases"
	"github.com/sealgate/sealgate/internal/config/yamlconf"
	"github.com/sealgate/sealgate/internal/platform/httpserver"
	"github.com/sealgate/sealgate/internal/text/sanitize"
	"github.com/sealgate/sealgate/internal/text/textfile"
)

// Config is a display of type "web".
type Config struct {
	Server Server `yaml:",inline"`
	// Serve lists the parts that this address offers.
	Serve []string `yaml:"serve" enum:"screen,operator,monitoring"`

	// Hold is how long a green or a red stays on the screen.
	Hold time.Duration `yaml:"hold"`
	// Holder is how much of the holder the screen shows.
	Holder string `yaml:"holder" enum:"none,initials,name,full"`
	// HolderWithHealth also shows the holder beside a red that tells of their health.
	HolderWithHealth bool   `yaml:"holder_with_health" blank:"ok"`
	Sound            bool   `yaml:"sound" blank:"ok"`
	Preview          bool   `yaml:"preview" blank:"ok"`
	Logo             string `yaml:"logo" blank:"ok" path:""`

	// Language is the default language. SecondLanguage is shown below it.
	Language       string `yaml:"language"`
	SecondLanguage string `yaml:"second_language" blank:"ok"`
	// Languages are offered as buttons. nil means all.
	Languages []string `yaml:"languages" blank:"ok"`
	// Translations is a folder of files that change the words or add a language.
	Translations string `yaml:"translations" blank:"ok" path:""`

	// The files' content is part of the Config, so that a reload notices an edited file.
	catalog phrases.Catalog
	logo    logo
}

// Server says where the display listens and who may use it. Any address but
// loopback needs a token and TLS.
type Server struct {
	// Listen is an address and a port, or a port alone for loopback.
	Listen string `yaml:"listen"`
	// Token, or the content of TokenFile, must come with every request.
	Token     string `yaml:"token"`
	TokenFile string `yaml:"token_file" path:""`
	// TLS names the PEM files of the certificate chain and the private key.
	TLS struct {
		Cert string `yaml:"cert" path:""`
		Key  string `yaml:"key" path:""`
	} `yaml:"tls"`
	// Hosts are additional names accepted in the Host header.
	Hosts []string `yaml:"hosts" blank:"ok"`
}

// SetDefaults gives every key its default.
func (c *Config) SetDefaults() {
	c.Server.Listen, c.Serve = "127.0.0.1:8480", []string{"screen", "operator", "monitoring"}
	c.Hold, c.Holder, c.Preview, c.Language = 5*time.Second, "initials", true, phrases.Fallback
}

// Validate checks the keys, and reads the logo and the translations.
func (c *Config) Validate() error {
	faults := []error{yamlconf.Choices(c), (*httpserver.Config)(&c.Server).Validate()}
	if c.Hold < 500*time.Millisecond || c.Hold > time.Minute {
		faults = append(faults, yamlconf.Invalid("hold", "%v is out of range; use between 500ms and 1m", c.Hold))
	}
	if len(c.Serve) == 0 {
		faults = append(faults, yamlconf.Invalid("serve", "the list is empty; name screen, operator or monitoring, or remove the display"))
	}
	var err error
	if c.logo, err = readLogo(c.Logo); err != nil {
		faults = append(faults, yamlconf.Invalid("logo", "%v", err))
	}
	return errors.Join(append(faults, c.readLanguages())...)
}

func (c *Config) readLanguages() (err error) {
	if c.catalog, err = phrases.Load(c.Translations); err != nil {
		if c.catalog != nil { // the faults name their own files and lines
			return err
		}
		return yamlconf.Invalid("translations", "%v", err)
	}
	var faults []error
	normalise := func(key string, tag *string) {
		if found := c.catalog.Find(*tag); found != nil {
			*tag = found.Tag
			return
		}
		faults = append(faults, yamlconf.Invalid(key, "there are no words for %q; use one of %s, or add its file to the translations folder",
			sanitize.Short(*tag), strings.Join(c.catalog.Tags(), ", ")))
	}
	normalise("language", &c.Language)
	if c.SecondLanguage != "" {
		normalise("second_language", &c.SecondLanguage)
	}
	if c.Languages == nil {
		c.Languages = c.catalog.Tags()
	}
	for i := range c.Languages {
		normalise("languages."+strconv.Itoa(i), &c.Languages[i])
	}
	return errors.Join(faults...)
}

const maxLogoSize = 2 << 20

type logo struct {
	data      []byte
	mediaType string
}

func readLogo(path string) (logo, error) {
	if path == "" {
		return logo{}, nil
	}
	var data []byte
	file, err := os.Open(path)
	if err == nil {
		defer file.Close()
		data, err = io.ReadAll(io.LimitReader(file, maxLogoSize+1))
	}
	switch mediaType := http.DetectContentType(data); {
	case err != nil:
		return logo{}, fmt.Errorf("%w; name a picture that the daemon's user can read", err)
	case len(data) > maxLogoSize:
		return logo{}, fmt.Errorf("%s is larger than %d MiB; scale it down", path, maxLogoSize>>20)
	case strings.HasPrefix(mediaType, "image/"):
		return logo{data, mediaType}, nil
	case bytes.Contains(textfile.UTF8(data), []byte("<svg")):
		return logo{data, "image/svg+xml"}, nil
	}
	return logo{}, fmt.Errorf("%s is no picture that a browser shows; save it as SVG, PNG, JPEG or WebP", path)
}
