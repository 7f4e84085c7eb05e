// Package service connects a running gate or hub to the programs that manage it.
//
// Commands reach it over the control socket: HTTP on a Unix socket in the state folder.
// The daemon calls Listen and Serve, and a command uses Request or Call. Only the daemon's
// user may connect, because its group includes the kiosk software.
//
// The Notify functions report start, reload, shutdown and liveness to systemd.
package service
