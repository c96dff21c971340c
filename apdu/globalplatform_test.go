package apdu_test

import (
	"testing"

	"github.com/uicc/uicc/apdu"
)

func TestNameTellsStandardsApart(t *testing.T) {
	for header, want := range map[string]string{
		"80E40080": "DELETE", "E5E40080": "DELETE", "00E40000": apdu.InsDeleteFile.String(), "A0E40000": apdu.InsDeleteFile.String(),
		"80F24002": "GET STATUS", "84F21003": "GET STATUS", "80F20100": "STATUS", "84F2000C": "STATUS",
		"80500000": "INITIALIZE UPDATE", "84823300": "EXTERNAL AUTHENTICATE", "81E29100": "STORE DATA",
		"00E60000": "INS E6", "80E60C00": "INSTALL", "04B00000": "READ BINARY",
	} {
		if cmd, _ := apdu.ParseCommand(h(header)); cmd.Name() != want {
			t.Errorf("%s is named %q, want %q", header, cmd.Name(), want)
		}
	}
}

func TestClassIsSecured(t *testing.T) {
	for class, want := range map[apdu.Class]bool{
		0x00: false, 0x83: false, 0xA0: false, 0x4F: false, 0xCC: false, 0xFF: false,
		0x04: true, 0x87: true, 0x0C: true, 0x60: true, 0xE3: true,
	} {
		if class.IsSecured() != want {
			t.Errorf("class %02X: want %v", class, want)
		}
	}
}
