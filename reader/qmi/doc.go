// Package qmi reaches the card inside a modem that speaks Qualcomm's QMI, on Linux.
//
// [Open] goes through qmi-proxy if that is running, so ModemManager can keep the modem,
// and otherwise opens the device. The card looks like one under T=0, and all commands go
// on logical channels that the modem opens: package usim and the others work as with a
// reader. Where the modem refuses a channel to the USIM, the driver falls back to the
// modem's own file commands, and what those cannot do is [reader.ErrUnsupported].
//
// Always close the connection. A card has few channels, and neither the modem nor the
// proxy can be trusted to close those of a program that has ended.
//
// A reset of the card fails one command with [reader.ErrReset], and the next opens a new
// channel. No command is sent twice, except a read in another of the modem's sessions.
package qmi
