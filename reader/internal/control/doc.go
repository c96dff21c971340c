// Package control is what the drivers for QMI and MBIM share. An [Opener] gives a driver the
// [Line] to a modem's control device or to its proxy, a [Link] pairs requests with replies
// on that line, and [Connect] makes a connection of a [Modem], through the resets of its
// card. [Find] lists the control devices.
package control
