package gate

import (
	"github.com/sealgate/sealgate/internal/display/modbusio"
	"github.com/sealgate/sealgate/internal/display/panel"
)

// wiredDevices is what the gate's wired outputs and inputs share.
type wiredDevices struct {
	modbus    modbusio.Pool
	interlock panel.Interlock
	inputs    workerSet
}
