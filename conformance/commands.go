package conformance

import (
	"bytes"

	"github.com/uicc/uicc/apdu"
)

// Short names for the commands and values of TS 31.122, so that a step fits a line.

// octets decodes a constant as the specification prints it: "A0 A1 A2".
func octets(s string) []byte {
	b, err := apdu.ParseHex(s)
	if err != nil {
		panic(err)
	}
	return b
}

// digits makes a PIN of a constant.
func digits(s string) apdu.PIN {
	pin, err := apdu.ParsePIN(s)
	if err != nil {
		panic(err)
	}
	return pin
}

// incorrect returns a value that is neither pin nor one that a procedure sets.
func incorrect(pin apdu.PIN) apdu.PIN {
	if wrong := digits("99999999"); wrong != pin {
		return wrong
	}
	return digits("88888888")
}

func verify(pin apdu.PIN) apdu.Request  { return apdu.VerifyPIN{Key: apdu.PIN1, PIN: pin} }
func disable(pin apdu.PIN) apdu.Request { return apdu.DisablePIN{Key: apdu.PIN1, PIN: pin} }
func enable(pin apdu.PIN) apdu.Request  { return apdu.EnablePIN{Key: apdu.PIN1, PIN: pin} }
func emptyVerify() apdu.Request         { return apdu.PINTries{Key: apdu.PIN1} }
func emptyUnblock() apdu.Request        { return apdu.PINTries{Key: apdu.PIN1, Unblock: true} }
func readTwoBytes() apdu.Request        { return apdu.ReadBinary{Length: 2} }

func change(from, to apdu.PIN) apdu.Request {
	return apdu.ChangePIN{Key: apdu.PIN1, Old: from, New: to}
}

func unblock(puk, pin apdu.PIN) apdu.Request {
	return apdu.UnblockPIN{Key: apdu.PIN1, PUK: puk, New: pin}
}

func selectBy(by apdu.Selection, ids ...apdu.FileID) apdu.Request {
	return apdu.Select{By: by, IDs: ids}
}

// A recordLength makes the commands for a file whose records have that length.
type recordLength int

// all returns a record that has b for all bytes.
func (n recordLength) all(b byte) []byte { return bytes.Repeat([]byte{b}, int(n)) }

// padded returns a record that starts with head and goes on with 'FF'.
func (n recordLength) padded(head []byte) []byte {
	record := n.all(0xFF)
	copy(record, head)
	return record
}

func (n recordLength) read(mode apdu.RecordMode) apdu.Request {
	return apdu.ReadRecord{Mode: mode, Length: int(n)}
}

func (n recordLength) readAt(record int) apdu.Request {
	return apdu.ReadRecord{Record: record, Length: int(n)}
}

func (n recordLength) update(mode apdu.RecordMode, b byte) apdu.Request {
	return apdu.UpdateRecord{Mode: mode, Data: n.all(b)}
}

func (n recordLength) updateAt(record int, b byte) apdu.Request {
	return apdu.UpdateRecord{Record: record, Data: n.all(b)}
}

// A variant is a request with a field changed after it has been built, for the
// values that package apdu refuses.
type variant struct {
	base apdu.Request
	edit func(*apdu.Command)
}

func (v variant) Command() (apdu.Command, error) {
	cmd, err := v.base.Command()
	v.edit(&cmd)
	return cmd, err
}

func withP1(r apdu.Request, p1 byte) apdu.Request {
	return variant{r, func(c *apdu.Command) { c.P1 = p1 }}
}

func withP2(r apdu.Request, p2 byte) apdu.Request {
	return variant{r, func(c *apdu.Command) { c.P2 = p2 }}
}

func withLe(r apdu.Request, le int) apdu.Request {
	return variant{r, func(c *apdu.Command) { c.Ne = le }}
}

func withClass(r apdu.Request, class apdu.Class) apdu.Request {
	return variant{r, func(c *apdu.Command) { c.CLA = class }}
}

func withData(r apdu.Request, data ...byte) apdu.Request {
	return variant{r, func(c *apdu.Command) { c.Data = data }}
}
