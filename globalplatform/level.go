package globalplatform

import (
	"fmt"
	"strings"

	"github.com/uicc/uicc/internal/secure/scp"
	"github.com/uicc/uicc/internal/text/codefmt"
)

// A Level is how a session protects its messages: P1 of EXTERNAL AUTHENTICATE.
type Level byte

// The levels. Each has a MAC on commands. Enc encrypts commands, RMAC adds a MAC to responses,
// and LevelFull encrypts those too. Protecting responses needs SCP03.
const (
	LevelMAC        Level = scp.CommandMAC
	LevelMACEnc     Level = LevelMAC | scp.CommandEncryption
	LevelMACRMAC    Level = LevelMAC | scp.ResponseMAC
	LevelMACEncRMAC Level = LevelMACEnc | scp.ResponseMAC
	LevelFull       Level = LevelMACEncRMAC | scp.ResponseEncryption
)

// String joins "mac", "enc", "rmac" and "renc" with "+".
func (l Level) String() string {
	var names []string
	for _, bit := range []struct {
		mask Level
		name string
	}{{scp.CommandMAC, "mac"}, {scp.CommandEncryption, "enc"}, {scp.ResponseMAC, "rmac"}, {scp.ResponseEncryption, "renc"}} {
		if l&bit.mask != 0 {
			names = append(names, bit.name)
		}
	}
	return strings.Join(names, "+")
}

// Format prints the code under numeric verbs such as %02X, and otherwise what String returns.
func (l Level) Format(f fmt.State, verb rune) { codefmt.Format(f, verb, byte(l), l.String) }
