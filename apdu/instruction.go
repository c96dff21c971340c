package apdu

import (
	"fmt"

	"github.com/uicc/uicc/internal/text/codefmt"
)

// An Instruction is an instruction byte.
type Instruction byte

// The instructions of TS 102 221, table 10.5.
const (
	InsSelect               Instruction = 0xA4
	InsStatus               Instruction = 0xF2
	InsReadBinary           Instruction = 0xB0
	InsUpdateBinary         Instruction = 0xD6
	InsReadRecord           Instruction = 0xB2
	InsUpdateRecord         Instruction = 0xDC
	InsSearchRecord         Instruction = 0xA2
	InsIncrease             Instruction = 0x32
	InsRetrieveData         Instruction = 0xCB
	InsSetData              Instruction = 0xDB
	InsVerifyPIN            Instruction = 0x20
	InsChangePIN            Instruction = 0x24
	InsDisablePIN           Instruction = 0x26
	InsEnablePIN            Instruction = 0x28
	InsUnblockPIN           Instruction = 0x2C
	InsDeactivateFile       Instruction = 0x04
	InsActivateFile         Instruction = 0x44
	InsAuthenticate         Instruction = 0x88
	InsAuthenticateOdd      Instruction = 0x89
	InsGetChallenge         Instruction = 0x84
	InsTerminalCapability   Instruction = 0xAA
	InsTerminalProfile      Instruction = 0x10
	InsEnvelope             Instruction = 0xC2
	InsFetch                Instruction = 0x12
	InsTerminalResponse     Instruction = 0x14
	InsManageChannel        Instruction = 0x70
	InsManageSecureChannel  Instruction = 0x73
	InsTransactData         Instruction = 0x75
	InsSuspendUICC          Instruction = 0x76
	InsGetIdentity          Instruction = 0x78
	InsExchangeCapabilities Instruction = 0x7A
	InsManageLSI            Instruction = 0x7C
	InsGetResponse          Instruction = 0xC0
)

// Instructions that other standards define.
const (
	InsCreateFile Instruction = 0xE0 // TS 102 222
	InsDeleteFile Instruction = 0xE4 // TS 102 222, and GlobalPlatform's DELETE
	InsResizeFile Instruction = 0xD4 // TS 102 222
	InsStoreData  Instruction = 0xE2 // GlobalPlatform, and the carrier of SGP.22's requests
	InsTestData   Instruction = 0xEE // the test application of TS 103 484-2, 4.4.5.1.1
)

var instructionNames = [256]string{
	InsSelect:               "SELECT",
	InsStatus:               "STATUS",
	InsReadBinary:           "READ BINARY",
	InsUpdateBinary:         "UPDATE BINARY",
	InsReadRecord:           "READ RECORD",
	InsUpdateRecord:         "UPDATE RECORD",
	InsSearchRecord:         "SEARCH RECORD",
	InsIncrease:             "INCREASE",
	InsRetrieveData:         "RETRIEVE DATA",
	InsSetData:              "SET DATA",
	InsVerifyPIN:            "VERIFY PIN",
	InsChangePIN:            "CHANGE PIN",
	InsDisablePIN:           "DISABLE PIN",
	InsEnablePIN:            "ENABLE PIN",
	InsUnblockPIN:           "UNBLOCK PIN",
	InsDeactivateFile:       "DEACTIVATE FILE",
	InsActivateFile:         "ACTIVATE FILE",
	InsAuthenticate:         "AUTHENTICATE",
	InsAuthenticateOdd:      "AUTHENTICATE",
	InsGetChallenge:         "GET CHALLENGE",
	InsTerminalCapability:   "TERMINAL CAPABILITY",
	InsTerminalProfile:      "TERMINAL PROFILE",
	InsEnvelope:             "ENVELOPE",
	InsFetch:                "FETCH",
	InsTerminalResponse:     "TERMINAL RESPONSE",
	InsManageChannel:        "MANAGE CHANNEL",
	InsManageSecureChannel:  "MANAGE SECURE CHANNEL",
	InsTransactData:         "TRANSACT DATA",
	InsSuspendUICC:          "SUSPEND UICC",
	InsGetIdentity:          "GET IDENTITY",
	InsExchangeCapabilities: "EXCHANGE CAPABILITIES",
	InsManageLSI:            "MANAGE LSI",
	InsGetResponse:          "GET RESPONSE",
	InsCreateFile:           "CREATE FILE",
	InsDeleteFile:           "DELETE FILE",
	InsResizeFile:           "RESIZE FILE",
}

// String returns the name of the command, or "INS XX" for one that neither
// TS 102 221 nor TS 102 222 defines.
func (i Instruction) String() string {
	if name := instructionNames[i]; name != "" {
		return name
	}
	return fmt.Sprintf("INS %02X", byte(i))
}

// Format prints the byte under numeric verbs such as %02X, and otherwise the name.
func (i Instruction) Format(f fmt.State, verb rune) { codefmt.Format(f, verb, byte(i), i.String) }

// CarriesSecret reports whether the command's data may be a PIN or a resume token.
func (i Instruction) CarriesSecret() bool {
	switch i {
	case InsVerifyPIN, InsChangePIN, InsDisablePIN, InsEnablePIN, InsUnblockPIN, InsSuspendUICC:
		return true
	}
	return false
}
