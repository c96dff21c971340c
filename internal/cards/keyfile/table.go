package keyfile

import "github.com/uicc/uicc/apdu"

// A row names a key file.
type row struct {
	dir, id apdu.FileID
	sfi     apdu.SFI // 0 if no standard fixes one
}

// The directory of a row is a DF, or one of the first three of these.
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

	// SysmocomSystem is the directory in which a sysmoISIM keeps its PINs and keys.
	// Every file in it is secret.
	SysmocomSystem apdu.FileID = 0xA515
)

const sysmocomSQN apdu.FileID = 0xAF30

// sysmocomSettings are in SysmocomSystem: Milenage's constants, the counters of OTA and
// of SCP02, and the diversification data of SCP02.
var sysmocomSettings = [...]apdu.FileID{0x6F21, 0x6F23, 0x6F26, 0x6F27}

// standardFiles hold session keys and passwords.
var standardFiles = [...]row{
	// TS 51.011
	{dfGSM, 0x6F20, 0}, // EF.Kc
	{dfGSM, 0x6F2C, 0}, // EF.DCK
	{dfGSM, 0x6F52, 0}, // EF.KcGPRS
	{dfGSM, 0x6FD0, 0}, // EF.MMSICP
	{dfGSM, 0x6FD2, 0}, // EF.MMSUCP
	// TS 31.102
	{inUSIM, 0x6F08, 0x08},      // EF.Keys
	{inUSIM, 0x6F09, 0x09},      // EF.KeysPS
	{inUSIM, 0x6F2C, 0},         // EF.DCK
	{inUSIM, 0x6FC3, 0},         // EF.Hiddenkey
	{inUSIM, 0x6FD0, 0},         // EF.MMSICP
	{inUSIM, 0x6FD2, 0},         // EF.MMSUCP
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
}

// vendorFiles hold the keys and PINs that last, and the state that goes with them.
var vendorFiles = [...]row{
	// sysmoISIM-SJA2 and SJA5
	{anywhere, 0xAF20, 0},      // K and OPc
	{anywhere, 0xAF21, 0},      // Milenage constants
	{anywhere, 0xAF22, 0},      // K and OPc of the 2G context
	{anywhere, sysmocomSQN, 0}, // sequence numbers
	{anywhere, 0xAF31, 0},      // GBA session key
	{anywhere, 0xAF32, 0},      // GBA records
	{anywhere, 0xAF33, 0},      // GBA internal keys
	// These are listed for a trace that does not show their directory.
	{SysmocomSystem, 0x6F01, 0}, // PIN1
	{SysmocomSystem, 0x6F81, 0}, // PIN2
	{SysmocomSystem, 0x6F0A, 0}, // ADM1
	{SysmocomSystem, 0x6F0B, 0}, // ADM2
	{SysmocomSystem, 0x6F0C, 0}, // ADM3
	{SysmocomSystem, 0x6F0D, 0}, // ADM4
	{SysmocomSystem, 0x6F20, 0}, // Ki and OPc
	{SysmocomSystem, 0x6F21, 0}, // Milenage constants
	{SysmocomSystem, 0x6F22, 0}, // OTA keys
	// sysmoUSIM-SJS1
	{anywhere, 0x00FF, 0}, // K
	{anywhere, 0x00F7, 0}, // OPc
	// Gialer
	{anywhere, 0x0001, 0}, // Ki, also of the sysmoSIM-GR2
	{anywhere, 0x6002, 0}, // OPc
	{anywhere, 0x2FE6, 0}, // Milenage constants
	{anywhere, 0x0100, 0}, // PINs
	{anywhere, 0x0200, 0},
	{anywhere, 0x0B00, 0},
	// Fairwaves, Grcard and Open Cells
	{anywhere, 0xFF01, 0}, // OPc
	{anywhere, 0xFF02, 0}, // Ki
	{anywhere, 0xFF03, 0}, // Milenage constants
	{anywhere, 0xFF04, 0},
	// The virtual card
	{anywhere, 0x2FE8, 0}, // K and OPc
}
