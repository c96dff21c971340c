// Package mbim reaches the card inside a modem that speaks MBIM, on Linux. The modem
// needs Microsoft's service for low-level UICC access.
//
// [Open] goes through mbim-proxy if that is running, so ModemManager can keep the modem,
// and otherwise opens the device. The card looks like one under T=0, and package usim and
// the others work as with a reader. MBIM has no basic channel, so the one that the caller
// sees is a logical channel too, and a 2G SIM is out of reach.
//
// Always close the connection. A card has few channels, and neither the modem nor the
// proxy can be trusted to close those of a program that has ended.
//
// A reset of the card fails one command with [reader.ErrReset], and the next opens a new
// channel. No command is sent twice.
package mbim
