// Package euicc manages the profiles on an eUICC, the chip of an eSIM, with the
// functions ES10b and ES10c of GSMA SGP.22. It runs on any [apdu.Transmitter].
//
// A call that changes the card sends its request, and succeeds only once it has read
// the new state back. If the answer is lost, as when a modem resets the card, the call
// reads the state too, and never sends the request again.
//
// The package downloads no profile and delivers no notification, so an operator does
// not learn from it that a profile was switched or deleted.
package euicc
