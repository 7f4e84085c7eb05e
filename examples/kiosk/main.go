// Kiosk shows how kiosk software follows a gate through its socket display.
//
//	go run ./examples/kiosk /run/sealgate/verdicts.sock
package main

import (
	"encoding/json"
	"fmt"
	"log"
	"net"
	"os"
	"time"
)

type event struct {
	Event  string `json:"event"`
	Ready  bool   `json:"ready"`
	Result string `json:"result"`
	Reason string `json:"reason"`
	Late   bool   `json:"late"`
}

func main() {
	if len(os.Args) != 2 {
		log.Fatal("usage: kiosk SOCKET")
	}
	for {
		err := follow(os.Args[1])
		fmt.Println("out of service:", err)
		time.Sleep(time.Second)
	}
}

func follow(socket string) error {
	conn, err := net.Dial("unix", socket)
	if err != nil {
		return err
	}
	defer conn.Close()
	for events := json.NewDecoder(conn); ; {
		var e event // a new one each time, so that no field is left from the last
		if err := events.Decode(&e); err != nil {
			return err
		}
		switch {
		case e.Event == "status" && e.Ready:
			fmt.Println("ready")
		case e.Event == "status":
			fmt.Println("out of service")
		case e.Event != "verdict" || e.Late: // not about this traveller
		case e.Result == "green":
			fmt.Println("print the boarding pass")
		case e.Result == "pending":
			fmt.Println("ask for the next code")
		default:
			fmt.Println("call an agent:", e.Reason)
		}
	}
}
