package apdu

// An AuthContext is P2 of AUTHENTICATE with the odd instruction, whose data and response
// are each one data object, sent in blocks (TS 102 221, 11.1.16).
type AuthContext byte

// LocalKeyContext is a USIM's context for local key establishment (TS 31.102, table 7.1.2-2).
const LocalKeyContext AuthContext = 0x86

// AuthenticateData carries one block, of up to 255 bytes, of the data object of an odd
// AUTHENTICATE. The card runs the command at the first [AuthenticateResponse].
type AuthenticateData struct {
	Context AuthContext
	Block   Block
	Data    []byte
}

// Command builds the APDU.
func (a AuthenticateData) Command() (Command, error) {
	p1, err := a.Block.p2(0) // table 11.18a has the bits of table 11.35
	return checked(Command{INS: InsAuthenticateOdd, P1: p1, P2: byte(a.Context), Data: a.Data}, err, shortData("data", a.Data))
}

// Parse reports whether the card expects another block.
func (AuthenticateData) Parse(r Response) (more bool, err error) {
	switch r.SW {
	case StatusMoreExpected, StatusMoreExpectedProactive:
		return true, nil
	case StatusResponseAvailable:
		return false, nil
	}
	return false, r.Err()
}

// AuthenticateResponse fetches one block of the response to an odd AUTHENTICATE.
type AuthenticateResponse struct {
	Context AuthContext
	Block   Block
}

// Command builds the APDU.
func (a AuthenticateResponse) Command() (Command, error) {
	const responseData = 0x20 // table 11.18a
	p1, err := a.Block.p2(0)
	return checked(Command{INS: InsAuthenticateOdd, P1: p1 | responseData, P2: byte(a.Context), Ne: MaxShortNe}, err)
}

// Parse returns the segment.
func (AuthenticateResponse) Parse(r Response) (Segment, error) { return RetrieveData{}.Parse(r) }
