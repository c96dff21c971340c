package follow

import "github.com/uicc/uicc/apdu"

// publicPrefix returns how many bytes of a command's data may be shown, if a
// GlobalPlatform secret may follow them.
func (c *command) publicPrefix() (n int, ok bool) {
	const (
		forInstall = 0x04 // in P1 of INSTALL
		// In P1 of STORE DATA: encrypted, or in the format that carries keys (table 11-89).
		encryptedOrDGI = 0x68
	)
	switch {
	case !c.IsGlobalPlatform():
		return 0, c.CLA.IsSecured() && c.INS != apdu.InsSelect
	case c.INS == apdu.InsExternalAuthenticate: // a card with a predictable challenge takes it again
		return 0, true
	case c.INS == apdu.InsStoreData:
		return 0, c.CLA.IsSecured() || c.P1&encryptedOrDGI != 0
	case c.INS == apdu.InsInstall && c.P1&forInstall != 0: // an applet's parameters may be its keys
		return threeAIDs(c.Data), true
	}
	return 0, false
}

// threeAIDs returns the length of the AIDs that start the data of INSTALL, or 0 if
// it has none that can be read.
func threeAIDs(data []byte) int {
	at := 0
	for range 3 {
		if at >= len(data) || data[at] > maxAIDLen {
			return 0
		}
		at += 1 + int(data[at])
	}
	return min(at, len(data))
}

// cardCryptogram finds in a response to INITIALIZE UPDATE what a guessed key could be
// tested against: all after the key information (annex E.5.1.6, and amendment D, 7.1.1.1).
func (c *command) cardCryptogram() []span {
	const afterProtocol = 13
	return rest(afterProtocol)
}
