// Package wwan has what the drivers in reader/qmi and reader/mbim share: the choice of a
// [Proxy], and the [CommandError] that tells a modem's refusal.
package wwan
