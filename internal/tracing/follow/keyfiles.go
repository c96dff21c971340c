package follow

import (
	"slices"

	"github.com/uicc/uicc/apdu"
)

// Where a key file is: in a DF, or one of these.
const (
	anywhere apdu.FileID = iota
	inUSIM
	inISIM

	dfGSM       apdu.FileID = 0x7F20
	dfDCS       apdu.FileID = 0x7F21 // an old name of DF.GSM
	dfGSMAccess apdu.FileID = 0x5F3B
	dfWLAN      apdu.FileID = 0x5F40
	dfProSe     apdu.FileID = 0x5F90
	df5GS       apdu.FileID = 0x5FC0
	df5GProSe   apdu.FileID = 0x5FF0
	dfSysmocom  apdu.FileID = 0xA515
)

// keyFiles are the files that hold keys or passwords. They include all that
// package ef calls secret, which a test checks.
var keyFiles = [...]struct {
	dir, id apdu.FileID
	sfi     apdu.SFI
}{
	// TS 51.011
	{dfGSM, 0x6F20, 0}, // EF.Kc
	{dfGSM, 0x6F2C, 0}, // EF.DCK
	{dfGSM, 0x6F52, 0}, // EF.KcGPRS
	// TS 31.102
	{inUSIM, 0x6F08, 0x08},      // EF.Keys
	{inUSIM, 0x6F09, 0x09},      // EF.KeysPS
	{inUSIM, 0x6F2C, 0},         // EF.DCK
	{inUSIM, 0x6FC3, 0},         // EF.Hiddenkey
	{inUSIM, 0x6FD6, 0},         // EF.GBABP
	{inUSIM, 0x6FD7, 0},         // EF.MSK
	{inUSIM, 0x6FD8, 0},         // EF.MUK
	{inUSIM, 0x6FDA, 0},         // EF.GBANL
	{inUSIM, 0x6FE2, 0},         // EF.NCP-IP
	{inUSIM, 0x6FE4, 0x18},      // EF.EPSNSC
	{inUSIM, 0x6FFC, 0},         // EF.XCAPConfigData
	{dfGSMAccess, 0x4F20, 0x01}, // EF.Kc
	{dfGSMAccess, 0x4F52, 0x02}, // EF.KcGPRS
	{dfWLAN, 0x4F46, 0x06},      // EF.WRI
	{dfProSe, 0x4F07, 0x07},     // EF.PROSE_POLICY
	{df5GS, 0x4F03, 0x03},       // EF.5GS3GPPNSC
	{df5GS, 0x4F04, 0x04},       // EF.5GSN3GPPNSC
	{df5GS, 0x4F05, 0x05},       // EF.5GAUTHKEYS
	{df5GProSe, 0x4F04, 0x04},   // EF.5G_PROSE_U2NRU
	{df5GProSe, 0x4F05, 0x05},   // EF.5G_PROSE_RU
	{df5GProSe, 0x4F07, 0x07},   // EF.5G_PROSE_U2URU
	{df5GProSe, 0x4F08, 0x08},   // EF.5G_PROSE_EU
	// TS 31.103
	{inISIM, 0x6FD5, 0}, // EF.GBABP
	{inISIM, 0x6FD7, 0}, // EF.GBANL
	{inISIM, 0x6FFC, 0}, // EF.XCAPConfigData
	// sysmoISIM-SJA2 and SJA5
	{anywhere, 0xAF20, 0},   // K and OPc
	{anywhere, 0xAF21, 0},   // Milenage constants
	{anywhere, 0xAF22, 0},   // K and OPc of the 2G context
	{anywhere, 0xAF31, 0},   // GBA session key
	{anywhere, 0xAF32, 0},   // GBA records
	{anywhere, 0xAF33, 0},   // GBA internal keys
	{dfSysmocom, 0x6F01, 0}, // PIN1
	{dfSysmocom, 0x6F81, 0}, // PIN2
	{dfSysmocom, 0x6F0A, 0}, // ADM1
	{dfSysmocom, 0x6F0B, 0}, // ADM2
	{dfSysmocom, 0x6F0C, 0}, // ADM3
	{dfSysmocom, 0x6F0D, 0}, // ADM4
	{dfSysmocom, 0x6F20, 0}, // Ki and OPc
	{dfSysmocom, 0x6F21, 0}, // Milenage constants
	{dfSysmocom, 0x6F22, 0}, // OTA keys
	// Other programmable cards
	{anywhere, 0x00FF, 0}, // K of the sysmoUSIM-SJS1
	{anywhere, 0x00F7, 0}, // and its OPc
	{anywhere, 0x0001, 0}, // Ki of the sysmoSIM-GR2 and of Gialer cards
	{anywhere, 0x6002, 0}, // OPc of Gialer cards
	{anywhere, 0xFF02, 0}, // Ki of Fairwaves and Open Cells cards
	{anywhere, 0xFF01, 0}, // and their OPc
	{anywhere, 0x2FE8, 0}, // K and OPc of the virtual card
}

// secret reports whether f is, or may be, a key file.
func (f File) secret() bool {
	if !f.IsEF() {
		return true
	}
	for _, k := range keyFiles {
		switch {
		case f.HasID && f.ID == k.id && f.mayBeIn(k.dir, true):
			return true
		case !f.HasID && f.SFI == k.sfi && f.mayBeIn(k.dir, false):
			return true
		}
	}
	return false
}

// mayBeIn reports whether f may be in a directory. With orBelow it may be further
// down, as some cards select the EFs of the parent by identifier too.
func (f File) mayBeIn(dir apdu.FileID, orBelow bool) bool {
	ids := f.Dir.IDs()
	if !f.Rooted && (orBelow || len(ids) == 0) || dir == anywhere {
		return true
	}
	isim := apdu.ADF(apdu.AID{0xA0, 0x00, 0x00, 0x00, 0x87, 0x10, 0x04})
	switch dir {
	case inUSIM, inISIM:
		if f.Dir.InApplication() {
			return isim.Contains(f.Dir) == (dir == inISIM) && (orBelow || len(ids) == 0)
		}
		// Some cards let an ADF be selected as if it were a DF.
		return len(ids) > 0 && !isStandardDF(ids[0]) && (orBelow || f.Dir.ID()>>8 != 0x5F)
	case dfGSM:
		return slices.Contains(ids, dfGSM) || slices.Contains(ids, dfDCS)
	}
	return f.Dir.ID() == dir || orBelow && slices.Contains(ids, dir)
}
