// Package keytest has virtual cards whose keys are easy to present wrongly, for the tests
// of each package that presents keys.
package keytest

import (
	"bytes"
	"context"
	"fmt"
	"slices"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/cardimage"
	"github.com/uicc/uicc/fcp"
	"github.com/uicc/uicc/reader"
	"github.com/uicc/uicc/virtual"
)

// TelecomPIN2 is the PIN2 of DF.TELECOM on a [UICC]. The USIM has virtual.TestPIN2.
const TelecomPIN2 = "4321"

// The files that a [UICC] has besides those of the built-in card. Each is the byte 00.
const (
	InTelecom   = "3F00/7F10/6E00"      // UPDATE needs PIN2
	InPhoneBook = "3F00/7F10/5F3A/4E00" // UPDATE needs PIN2
	InUSIM      = "A0000000871002/6E00" // UPDATE needs PIN2
	EitherKey   = "A0000000871002/6E01" // UPDATE needs ADM1 or PIN2
	ReadByADM   = "A0000000871002/6E02" // READ and UPDATE need ADM1
)

// A Card is a reader.Driver that notes where values are presented.
type Card struct {
	*virtual.Card
	// Refusal, if not 0, is what the card says in place of 6982.
	Refusal apdu.Status
	// ADMAt, if not 0, is the only reference at which the card knows ADM1.
	ADMAt apdu.KeyRef

	presented []byte
}

// Connect returns a connection to the card.
func (c *Card) Connect() *reader.Conn { return reader.New(c) }

// Presented returns the references that a value was sent to, as in "81 0A".
func (c *Card) Presented() string { return fmt.Sprintf("% X", c.presented) }

// Lost returns how many tries all keys have lost.
func (c *Card) Lost() (tries int) {
	for _, pin := range c.Image().PINs {
		tries += pin.Failures
	}
	return tries
}

// Exchange passes a command to the virtual card.
func (c *Card) Exchange(ctx context.Context, command []byte) ([]byte, error) {
	const p2, header = 3, 5
	if apdu.Instruction(command[1]) == apdu.InsVerifyPIN {
		if len(command) > header {
			c.presented = append(c.presented, command[p2])
		}
		if key := apdu.KeyRef(command[p2]); key == c.ADMAt {
			command = slices.Clone(command)
			command[p2] = byte(apdu.ADM1)
		} else if c.ADMAt != 0 && key.IsADM() {
			return []byte{0x6B, 0x00}, nil
		}
	}
	reply, err := c.Card.Exchange(ctx, command)
	if c.Refusal != 0 && bytes.Equal(reply, []byte{0x69, 0x82}) {
		reply = []byte{c.Refusal.SW1(), c.Refusal.SW2()}
	}
	return reply, err
}

// UICC returns the built-in card with the files above, and a PIN2 of DF.TELECOM's own.
func UICC(opts virtual.Options) *Card {
	img := virtual.New(opts).Image()
	img.PINs = append(img.PINs, cardimage.PIN{Key: apdu.PIN2, Directory: apdu.MF(0x7F10), Value: cardimage.NewSecret([]byte(TelecomPIN2))})
	add := func(name string, read, update fcp.Condition) {
		path := Path(name)
		path = img.File(path.Parent()).Path.Child(path.ID()) // with the whole AID
		rules := fcp.Rules{{Operations: fcp.Read, Condition: read}, {Operations: fcp.Update, Condition: update}}
		info := fcp.FCP{Structure: fcp.Transparent, ID: path.ID(), Size: 1, LifeCycle: fcp.Activated, Security: fcp.Security{Rules: rules}}
		img.Files = append(img.Files, cardimage.File{Path: path, FCP: must(info.MarshalBinary()), Data: []byte{0}})
	}
	pin2, adm1 := fcp.Key(apdu.PIN2), fcp.Key(apdu.ADM1)
	add(InTelecom, fcp.Always(), pin2)
	add(InPhoneBook, fcp.Always(), pin2)
	add(InUSIM, fcp.Always(), pin2)
	add(EitherKey, fcp.Always(), fcp.AnyOf(adm1, pin2))
	add(ReadByADM, adm1, adm1)
	return &Card{Card: must(virtual.Load(img, virtual.Options{}))}
}

// SIM returns a 2G SIM whose EF.IMSI has update level 5, and whose ADM key has reference 05.
func SIM() *Card {
	directory := func(path apdu.Path) cardimage.File {
		info := fcp.FCP{Format: fcp.FormatGSM, Structure: fcp.Directory, ID: path.ID(), PINs: []fcp.PINStatus{{Key: apdu.PIN1, Tries: 3, UnblockTries: 10}}}
		return cardimage.File{Path: path, FCP: must(info.MarshalBinary())}
	}
	// TS 51.011, 9.2.1: size, identifier, type, access levels, status and structure.
	imsi := cardimage.File{
		Path: apdu.MF(0x7F20, 0x6F07),
		FCP:  must(apdu.ParseHex("0000 0009 6F07 04 00 15F055 01 02 0000")),
		Data: must(apdu.ParseHex("080910101032547698")),
	}
	img := &cardimage.Image{Files: []cardimage.File{directory(apdu.MF()), directory(apdu.MF(0x7F20)), imsi}}
	return &Card{Card: must(virtual.Load(img, virtual.Options{})), ADMAt: 0x05}
}

// Path returns the path of one of the files above.
func Path(name string) apdu.Path { return must(apdu.ParsePath(name)) }

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}
