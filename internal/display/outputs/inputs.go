package outputs

import (
	"github.com/sealgate/sealgate/internal/display/gpioline"
	"github.com/sealgate/sealgate/internal/display/modbusio"
	"github.com/sealgate/sealgate/internal/display/panel"
)

// InputConfigs returns a pointer to an empty Config for each value of "type" in an entry of "inputs".
func InputConfigs() map[string]any {
	return map[string]any{"gpio": &gpioline.InputConfig{}, "modbus": &modbusio.InputConfig{}}
}

// NewReader returns the reader for a config that came from InputConfigs. It opens nothing.
func NewReader(config any, env Env) *panel.Reader {
	if module, ok := config.(*modbusio.InputConfig); ok {
		return module.Reader(env.modbus())
	}
	return config.(*gpioline.InputConfig).Reader()
}
