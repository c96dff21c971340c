package provision

import (
	"slices"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/internal/cards/keyfile"
	"github.com/uicc/uicc/usim/attach"
	"github.com/uicc/uicc/usim/ef"
)

// The files of sysmocom's cards are as that company's own programs, pySim and
// sysmo-usim-tool, use them.
const (
	// The files in each application of an SJA2 or SJA5, and the one in its system directory.
	sjaKey    apdu.FileID = 0xAF20
	sjaKey2G  apdu.FileID = 0xAF22
	sjaSQN    apdu.FileID = 0xAF30
	sjaSIMKey apdu.FileID = 0x6F20

	// A key file has one byte of settings, then K, then OP or OPc. The low half of that
	// byte is the algorithm, and what the high half means depends on the algorithm.
	sjaKeyFileSize = 1 + 2*keySize
	sjaAlgorithm   = 0x0F
	sjaMilenage    = 0x04
	sjaTUAK        = 0x06
	sjaOPc         = 0x10
)

func sjaModel() *Model {
	usimFile, isimFile := ef.USIM.Path().Child, ef.ISIM.Path().Child
	return &Model{
		KeyFiles: []KeyFile{
			{Path: apdu.MF(keyfile.SysmocomSystem, sjaSIMKey), Optional: true, MinSize: sjaKeyFileSize, Put: putSJAKeys2G},
			{Path: isimFile(sjaKey2G), Optional: true, MinSize: sjaKeyFileSize, Put: putSJAKeys2G},
			{Path: usimFile(sjaKey2G), Optional: true, MinSize: sjaKeyFileSize, Put: putSJAKeys2G},
			{Path: isimFile(sjaKey), Optional: true, MinSize: sjaKeyFileSize, Put: putSJAKeys},
			{Path: usimFile(sjaKey), MinSize: sjaKeyFileSize, Put: putSJAKeys},
		},
		MaxSQNStep: attach.MaxSQNStep, // as the cards are sold, in bytes 3 to 8 of sjaSQN
		otherFiles: []apdu.Path{usimFile(sjaSQN), isimFile(sjaSQN)},
	}
}

// putSJAKeys makes the algorithm Milenage. It keeps no setting of another algorithm:
// the bit that is TUAK's long key, for one, would shorten Milenage's RES to 4 bytes.
func putSJAKeys(content []byte, keys Keys) {
	if content[0]&sjaAlgorithm == sjaTUAK {
		copy(content, blank(len(content))) // its keys are longer than ours
	}
	if content[0]&sjaAlgorithm != sjaMilenage {
		content[0] = sjaMilenage
	}
	storeSJAKeys(content, keys)
}

// putSJAKeys2G keeps an algorithm that the operator has chosen for 2G.
func putSJAKeys2G(content []byte, keys Keys) {
	if algorithm := content[0] & sjaAlgorithm; algorithm == 0 || algorithm == sjaTUAK || content[0] == 0xFF {
		putSJAKeys(content, keys)
		return
	}
	storeSJAKeys(content, keys)
}

func storeSJAKeys(content []byte, keys Keys) {
	content[0] |= sjaOPc
	copy(content[1:], slices.Concat(keys.K(), keys.OPc()))
}

func sjs1Model() *Model {
	const (
		dfGSM, fileOP, fileK   = 0x7F20, 0x00F7, 0x00FF
		dfAuth, fileAlgorithms = 0x7FCC, 0x6F00
		milenage               = 0x01
	)
	return &Model{KeyFiles: []KeyFile{
		{Path: apdu.MF(dfAuth, fileAlgorithms), Optional: true, MinSize: 2, Put: func(content []byte, _ Keys) {
			const for2G, for3G = 0, 1
			content[for3G] = milenage
			if content[for2G] == 0 || content[for2G] == 0xFF {
				content[for2G] = milenage
			}
		}},
		{Path: apdu.MF(dfGSM, fileOP), MinSize: 1 + keySize, Put: func(content []byte, keys Keys) {
			content[0] = markOPc
			copy(content[1:], keys.OPc())
		}},
		{Path: apdu.MF(dfGSM, fileK), MinSize: keySize, Put: func(content []byte, keys Keys) { copy(content, keys.K()) }},
	}}
}
