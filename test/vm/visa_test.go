//go:build lab

package vm

import (
	"testing"
	"time"

	"github.com/sealgate/sealgate/internal/issuer/specimen"
)

func TestVisaAndPassport(t *testing.T) {
	barcodes, passports := newGadget(t, 0, posID, pointOfSale).plug(), newGadget(t, 1, serialID, serialPort).plug()
	g := newGate(t, "")
	g.extra = "policy: {accept: [visa], visa: {states: [UTO]}}"
	g.start(`{name: barcodes, type: hid, usb: "`+posID+`"}, {name: passports, type: serial, usb: "`+serialID+`"}`, "")
	zone := specimen.Zone{Expires: time.Now().AddDate(1, 0, 0)}
	visa, err := g.harness.World.SealSigner.VDS(specimen.Visa{Zone: zone, Issued: time.Now().AddDate(0, 0, -1), Stay: [3]byte{90}}.Seal())
	must(t, err)
	showPassport := func(number string) {
		zone.Number = number
		upper, lower := zone.Lines(44)
		passports.scan(serialPort, upper+"\r"+lower)
	}

	barcodes.scan(pointOfSale, visa)
	g.Expect("more_needed")
	showPassport("Z7654321")
	g.Expect("holder_mismatch")
	showPassport(specimen.DocumentNumber)
	contains(t, g.Expect("ok").Line, `"result":"green"`, `"kind":"visa"`, `"stay":{"days":90}`)
}
