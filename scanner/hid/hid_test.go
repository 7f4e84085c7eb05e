package hid

import (
	"bytes"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/sealgate/sealgate/internal/scanner/hidreport"
	"github.com/sealgate/sealgate/internal/scanner/scannertest"
	"github.com/sealgate/sealgate/internal/scanner/sysfs"
	"github.com/sealgate/sealgate/scanner"
)

const dcc = "HC1:NCFOXN%TS3DH"

func plug(id, node string, iface int, descriptor string) scannertest.USBInterface {
	return scannertest.USBInterface{
		Port: "1-2", ID: id, Interface: iface, Class: "hidraw", Node: node, Target: os.DevNull,
		Files: map[string]string{"device/report_descriptor": string(scannertest.Hex(descriptor))},
	}
}

// newDevice returns a scanner in a fake tree. Each open takes a file from hosts.
func newDevice(t *testing.T, id string) (d *device, hosts chan *os.File) {
	var config Config
	config.SetDefaults()
	if id != "" {
		if err := config.USB.UnmarshalText([]byte(id)); err != nil {
			t.Fatal(err)
		}
	}
	d, hosts = New("lane", config).(*device), make(chan *os.File, 1)
	d.tree = scannertest.Tree(t)
	d.openHidraw = func(string) (transport, error) {
		select {
		case host := <-hosts:
			return hidraw{host}, nil
		default:
			return nil, os.ErrNotExist
		}
	}
	return d, hosts
}

func expectReceived(t *testing.T, end *os.File, want string) {
	t.Helper()
	buf := make([]byte, 128)
	if n, err := end.Read(buf); err != nil || !bytes.Equal(buf[:n], scannertest.Hex(want)) {
		t.Fatalf("the scanner got % X (%v), want %s", buf[:n], err, want)
	}
}

func TestPOSAcrossAReplug(t *testing.T) {
	d, hosts := newDevice(t, "0c2e:0b87")
	// The same scanner shows a keyboard and a vendor's page too.
	plug("0c2e:0b87", "hidraw0", 0, scannertest.KeyboardDescriptor).AddTo(t, d.tree)
	plug("0c2e:0b87", "hidraw1", 1, scannertest.VendorDescriptor).AddTo(t, d.tree)
	w := scannertest.Supervise(t, d)
	seal := `{"data":"` + strings.Repeat("x", 1700) + `"}`
	for _, name := range []string{"hidraw2", "hidraw3"} {
		w.Await(false)
		end, host := scannertest.PacketPair(t)
		hosts <- host
		unplug := plug("0c2e:0b87", name, 2, scannertest.POSDescriptor).AddTo(t, d.tree)
		if got := w.Await(true).Device; filepath.Base(got) != name {
			t.Fatalf("opened %s", got)
		}
		scannertest.Send(t, end, scannertest.POSReports(seal)...)
		w.Expect(seal).Answer(scanner.Answer{Result: "green"})
		expectReceived(t, end, "04 08")
		scannertest.Send(t, end, scannertest.POSReports(seal)[:3]...)
		end.Close()
		unplug()
	}
}

func TestUnfinishedScanExpires(t *testing.T) {
	d, hosts := newDevice(t, "")
	end, host := scannertest.PacketPair(t)
	hosts <- host
	plug("0db5:013b", "hidraw0", 0, scannertest.POSDescriptor).AddTo(t, d.tree)
	w := scannertest.Supervise(t, d)
	scannertest.Send(t, end, scannertest.POSReports(strings.Repeat("x", 100))[0])
	scan := w.Scan()
	scannertest.Contains(t, scan.Unconfirmed, "scan again")
	if len(scan.Data) != 56 {
		t.Errorf("a full report may be a whole code, but %d bytes were kept", len(scan.Data))
	}
	scan.Answer(scanner.Answer{Result: "red"})
	expectReceived(t, end, "04 20") // Access-IS's red light
}

func TestSNAPIIsAcknowledged(t *testing.T) {
	d, hosts := newDevice(t, "")
	end, host := scannertest.PacketPair(t)
	hosts <- host
	plug("05e0:1900", "hidraw0", 0, scannertest.VendorDescriptor).AddTo(t, d.tree)
	w := scannertest.Supervise(t, d)
	for i, half := range []string{dcc[:8], dcc[8:]} {
		scannertest.Send(t, end, append([]byte{0x22, 2, byte(i), 8, 0x1c, 0}, half...))
		expectReceived(t, end, "01 22 01 00")
	}
	w.Expect(dcc).Answer(scanner.Answer{Result: "green"})
	expectReceived(t, end, "04 00")
}

func TestCheck(t *testing.T) {
	d, _ := newDevice(t, "0c2e:0204")
	_, err := d.Check(t.Context())
	scannertest.Contains(t, err, "0c2e:0204", "not found", "sealgate devices")

	unplug := plug("0c2e:0204", "hidraw0", 0, scannertest.KeyboardDescriptor).AddTo(t, d.tree)
	_, err = d.Check(t.Context())
	scannertest.Contains(t, err, "type: keyboard")
	unplug()

	scannertest.USBInterface{Port: "1-2", ID: "0c2e:0204", Files: vendorClass("Bulk")}.AddTo(t, d.tree)
	_, err = d.Check(t.Context())
	scannertest.Contains(t, err, "not found")

	scannertest.USBInterface{Port: "1-2", ID: "0c2e:0204", Interface: 1, Files: vendorClass("Interrupt")}.AddTo(t, d.tree)
	want := "built without it"
	if hasLibusb {
		want = "dev/bus/usb/001/002"
	}
	_, err = d.Check(t.Context())
	scannertest.Contains(t, err, want)
}

func vendorClass(endpoints string) map[string]string {
	return map[string]string{
		"bInterfaceClass": "ff",
		"ep_81/type":      endpoints, "ep_81/wMaxPacketSize": "0020", "ep_02/type": endpoints, "ep_02/wMaxPacketSize": "0020",
	}
}

func TestLibusbChoosesByUsagePage(t *testing.T) {
	d, _ := newDevice(t, "0c2e:0b87")
	described := func(descriptor string) map[string]string {
		return map[string]string{"bInterfaceClass": "03", "0003:0C2E:0B87.0001/report_descriptor": string(scannertest.Hex(descriptor))}
	}
	for i, files := range []map[string]string{vendorClass("Interrupt"), described(scannertest.VendorDescriptor), described(scannertest.POSDescriptor)} {
		scannertest.USBInterface{Port: "1-2", ID: "0c2e:0b87", Interface: i, Files: files}.AddTo(t, d.tree)
	}
	if iface, err := d.findInterface(sysfs.Node.Descriptor); err != nil || iface.Interface != 2 {
		t.Errorf("got interface %d, %v", iface.Interface, err)
	}
}

func TestReportsLongerThanAPacketAreJoined(t *testing.T) {
	descriptor, _ := hidreport.Parse(scannertest.Hex(scannertest.POSDescriptor))
	whole := scannertest.POSReports(dcc)[0]
	for _, size := range []int{8, 32, 64} {
		end, host := scannertest.PacketPair(t)
		conn, buf := packetJoiner{hidraw{host}, size, descriptor}, make([]byte, hidreport.MaxReport)
		for _, report := range [][]byte{whole, whole[:20], whole} {
			scannertest.Send(t, end, slices.Collect(slices.Chunk(report, size))...)
			if n, err := conn.read(buf); err != nil || !bytes.Equal(buf[:n], report) {
				t.Errorf("in packets of %d: got % X, %v", size, buf[:n], err)
			}
		}
	}
}
