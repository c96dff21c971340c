package apdu

// The instructions of the GlobalPlatform Card Specification 2.3.1, table 11-1 and
// annex E.5. Its DELETE is [InsDeleteFile], and its GET STATUS is [InsStatus].
const (
	InsInitializeUpdate     Instruction = 0x50
	InsExternalAuthenticate Instruction = 0x82
	InsGetData              Instruction = 0xCA
	InsPutKey               Instruction = 0xD8
	InsInstall              Instruction = 0xE6
	InsLoad                 Instruction = 0xE8
	InsSetStatus            Instruction = 0xF0
)

var globalPlatformNames = [256]string{
	InsInitializeUpdate:     "INITIALIZE UPDATE",
	InsExternalAuthenticate: "EXTERNAL AUTHENTICATE",
	InsGetData:              "GET DATA",
	InsPutKey:               "PUT KEY",
	InsStoreData:            "STORE DATA",
	InsDeleteFile:           "DELETE",
	InsInstall:              "INSTALL",
	InsLoad:                 "LOAD",
	InsSetStatus:            "SET STATUS",
	InsStatus:               "GET STATUS",
}

// IsGlobalPlatform reports whether c is a command of GlobalPlatform. Its class tells
// DELETE from DELETE FILE, and P1 tells GET STATUS from STATUS.
func (c Command) IsGlobalPlatform() bool {
	switch {
	case c.CLA&ClassUICC == 0, c.CLA.IsGSM():
		return false
	case c.INS == InsStatus:
		return Indication(c.P1) > Terminating
	}
	return globalPlatformNames[c.INS] != ""
}

// Name returns the name of the command. Unlike that of its [Instruction], it knows
// the commands of GlobalPlatform.
func (c Command) Name() string {
	if c.IsGlobalPlatform() {
		return globalPlatformNames[c.INS]
	}
	return c.INS.String()
}

// IsSecured reports whether c announces secure messaging, of any kind.
func (c Class) IsSecured() bool {
	const secureMessaging = 0x0C
	switch {
	case c == 0xFF: // a command for the reader
		return false
	case c&classExtended != 0:
		return c&classExtendedSM != 0
	}
	return c&secureMessaging != 0
}
