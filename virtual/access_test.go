package virtual_test

import (
	"testing"

	"github.com/uicc/uicc/reader"
)

// simFiles make the least image of a 2G SIM.
const simFiles = `"files": [{"path": "3F00/2FE2", "fcp": "0000000A2FE204000000000102 0000"}]`

// Each file's own rules allow everything to everybody.
func TestLifeCycleComesBeforeTheRules(t *testing.T) {
	const free = "8C05 1B00000000"
	play(t, mustLoad(t, imageOf(t, `"files": [
		{"path": "3F00/2F01", "name": "terminated", "fcp": "6215 82024121 83022F01 8A010C `+free+` 800101"},
		{"path": "3F00/2F02", "name": "its other coding", "fcp": "6218 82054221000101 83022F02 8A010F `+free+` 800101"},
		{"path": "3F00/7F01", "name": "terminated", "fcp": "620B 82027821 83027F01 8A010C"},
		{"path": "3F00/7F01/6F01", "fcp": "6215 82024121 83026F01 8A0105 `+free+` 800101"},
		{"path": "3F00/7F02", "name": "deactivated", "fcp": "620B 82027821 83027F02 8A0104"},
		{"path": "3F00/7F02/6F01", "fcp": "6215 82024121 83026F01 8A0105 `+free+` 800101"},
		{"path": "3F00/2F03", "name": "record 0 of EF.ARR", "fcp": "6210 82024121 83022F03 8B032F0600 800101"},
		{"path": "3F00/2F06", "records": ["8001019000"]}]`), reader.T1), `
		0020000A08 $adm
		00A4000C02 2F01 > 6285
		00B0000001 > 6985
		00D6000001 00 > 6985
		00440000 > 6985
		00040000 > 6985
		00B2011401 > 6985
		00DC011401 00 > 6985
		00A2011401 FF 00 > 6985
		00A4080C04 7F016F01
		00B0000001 > 6985
		00A4080C04 7F026F01
		00B0000001 > 6984
		00440000 > 6984                           # it is the directory that is deactivated
		00A4080C02 2F03
		00B0000001 > 6982`)
}

func TestMalformedAccessCommands(t *testing.T) {
	play(t, cardT1(), `
		0020000A08 $adm
		00A4000C02 2F05
		00040001 > 6A86
		0004010002 7F10 > 6A86
		00040800 > 6A87
		00B0000001 > ..9000
		0020006108 $pin1 > 6A86`)
	sim := mustLoad(t, imageOf(t, simFiles), reader.T0)
	play(t, sim, "A0B2011401 > 6B00") // a 2G SIM has no SFIs
}
