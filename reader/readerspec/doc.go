// Package readerspec opens a reader that is named in text, as the command line's
// --reader names it:
//
//	pcsc
//	pcsc:omnikey,protocol=t1
//	modem:/dev/ttyUSB2,mode=crsm
//	qmi:/dev/cdc-wdm0,slot=2
//	virtual:card.json
//
// A spec is a kind, then a colon and a place, then settings after commas. [Kinds]
// lists the kinds, and [List] the readers that this machine has.
//
// The package links every driver. A program that needs one kind of reader is
// smaller if it imports that driver alone.
package readerspec
