// Package es10 has the codings that both ends of GSMA SGP.22's ES10 interfaces share:
// the terminal, and the ISD-R of an eUICC. The names are those of the standard's ASN.1
// module, RSPDefinitions.
package es10

import (
	"bytes"
	"fmt"
	"strings"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/tlv"
)

// AID is the standard AID of the ISD-R.
const AID = "\xA0\x00\x00\x05\x59\x10\x10\xFF\xFF\xFF\xFF\x89\x00\x00\x01\x00"

// P1 of the STORE DATA commands that carry a request. P2 counts the blocks from 0.
const (
	MoreBlocks = 0x11
	LastBlock  = 0x91
)

// The functions. A request and its response have the same tag.
const (
	GetEUICCInfo2          tlv.Tag = 0xBF22
	ListNotification       tlv.Tag = 0xBF28
	SetNickname            tlv.Tag = 0xBF29
	GetProfilesInfo        tlv.Tag = 0xBF2D
	RemoveNotification     tlv.Tag = 0xBF30
	EnableProfile          tlv.Tag = 0xBF31
	DisableProfile         tlv.Tag = 0xBF32
	DeleteProfile          tlv.Tag = 0xBF33
	GetConfiguredAddresses tlv.Tag = 0xBF3C
	GetEID                 tlv.Tag = 0xBF3E
)

var functionNames = map[tlv.Tag]string{
	0xBF20:                 "GetEUICCInfo1",
	0xBF21:                 "PrepareDownload",
	GetEUICCInfo2:          "GetEUICCInfo2",
	ListNotification:       "ListNotification",
	SetNickname:            "SetNickname",
	0xBF2B:                 "RetrieveNotificationsList",
	GetProfilesInfo:        "GetProfilesInfo",
	0xBF2E:                 "GetEUICCChallenge",
	RemoveNotification:     "RemoveNotificationFromList",
	EnableProfile:          "EnableProfile",
	DisableProfile:         "DisableProfile",
	DeleteProfile:          "DeleteProfile",
	0xBF34:                 "eUICCMemoryReset",
	0xBF35:                 "LoadCRL",
	0xBF36:                 "LoadBoundProfilePackage",
	0xBF38:                 "AuthenticateServer",
	GetConfiguredAddresses: "GetEuiccConfiguredAddresses",
	GetEID:                 "GetEID",
	0xBF3F:                 "SetDefaultDpAddress",
	0xBF41:                 "CancelSession",
	0xBF43:                 "GetRAT",
}

// The objects within requests and responses.
const (
	TagEID     tlv.Tag = 0x5A
	TagTagList tlv.Tag = 0x5C
	TagResult  tlv.Tag = 0x80 // of a function that changes something
	TagList    tlv.Tag = 0xA0 // of profiles or notifications
	TagNoList  tlv.Tag = 0x81 // the error in its place

	TagIdentifier tlv.Tag = 0xA0 // holds TagICCID or TagAID
	TagRefresh    tlv.Tag = 0x81

	TagProfile  tlv.Tag = 0xE3
	TagICCID    tlv.Tag = 0x5A
	TagAID      tlv.Tag = 0x4F
	TagState    tlv.Tag = 0x9F70
	TagNickname tlv.Tag = 0x90
	TagProvider tlv.Tag = 0x91
	TagName     tlv.Tag = 0x92
	TagClass    tlv.Tag = 0x95

	TagNotification tlv.Tag = 0xBF2F
	TagSequence     tlv.Tag = 0x80
	TagEvent        tlv.Tag = 0x81
	TagAddress      tlv.Tag = 0x0C

	TagDefaultSMDP tlv.Tag = 0x80
	TagRootSMDS    tlv.Tag = 0x81
)

// The results of the functions that change something.
const (
	ResultOK         = 0
	ResultNotFound   = 1
	ResultWrongState = 2
	ResultPolicy     = 3
	ResultReenabling = 4
	ResultBusy       = 5 // catBusy, which the first versions of the module lack
	ResultUndefined  = 127
)

// The bits of a NotificationEvent.
const (
	EventInstall = iota
	EventEnable
	EventDisable
	EventDelete
)

// Sizes in bytes.
const (
	EIDSize     = 16
	ICCIDSize   = 10
	MaxNickname = 64
)

// RequestName names the request that a command starts, or returns "". GlobalPlatform
// has other uses for STORE DATA, and they lack these tags.
func RequestName(cmd apdu.Command) string {
	firstBlock := (cmd.P1 == MoreBlocks || cmd.P1 == LastBlock) && cmd.P2 == 0
	if cmd.INS != apdu.InsStoreData || cmd.CLA.IsSecured() || !firstBlock || len(cmd.Data) < 2 {
		return ""
	}
	if name, ok := functionNames[tlv.Tag(cmd.Data[0])<<8|tlv.Tag(cmd.Data[1])]; ok {
		return "ES10 " + name
	}
	return ""
}

// AppendInteger appends an object that holds n, which must not be negative.
func AppendInteger(dst []byte, tag tlv.Tag, n int) []byte {
	value := []byte{byte(n)}
	for n > 0x7F { // the first bit is the sign
		n >>= 8
		value = append([]byte{byte(n)}, value...)
	}
	return tlv.Append(dst, tag, value)
}

// Integer decodes a number below 2^31. It takes no bit for a sign: no number in ES10 is
// negative, and sizes of memory are coded without one.
func Integer(value []byte) (int, bool) {
	n := 0
	for _, b := range value {
		if n >= 1<<23 {
			return 0, false
		}
		n = n<<8 | int(b)
	}
	return n, len(value) > 0
}

// Bits returns the numbers of the bits that are set in the value of a BIT STRING.
func Bits(value []byte) (set []int) {
	if len(value) == 0 {
		return nil
	}
	unused, bits := int(value[0]), value[1:]
	for i := range 8*len(bits) - unused {
		if bits[i/8]&(0x80>>(i%8)) != 0 {
			set = append(set, i)
		}
	}
	return set
}

// PadICCID returns a coded ICCID with F up to its full size, as requests need it.
func PadICCID(coded []byte) []byte {
	return append(bytes.Clone(coded), bytes.Repeat([]byte{0xFF}, max(0, ICCIDSize-len(coded)))...)
}

// ICCID returns the digits of a coded ICCID, without the F at its end.
func ICCID(coded []byte) string {
	swapped := make([]byte, len(coded))
	for i, b := range coded {
		swapped[i] = b<<4 | b>>4
	}
	return strings.TrimRight(fmt.Sprintf("%X", swapped), "F")
}
