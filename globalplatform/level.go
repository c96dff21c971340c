package globalplatform

import (
	"fmt"
	"strings"

	"github.com/uicc/uicc/internal/secure/scp"
	"github.com/uicc/uicc/internal/text/codefmt"
)

// A Level is how a session protects its messages: P1 of EXTERNAL AUTHENTICATE.
type Level byte

// The levels. Each has a MAC on commands, and those for responses need SCP03.
const (
	LevelMAC        Level = scp.CommandMAC
	LevelEncrypt    Level = LevelMAC | scp.CommandEncryption
	LevelMACBoth    Level = LevelMAC | scp.ResponseMAC
	LevelEncryptMAC Level = LevelEncrypt | scp.ResponseMAC // commands are encrypted, and responses have a MAC
	LevelFull       Level = LevelEncryptMAC | scp.ResponseEncryption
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
