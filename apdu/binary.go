package apdu

// MaxOffset is the highest offset in READ BINARY and UPDATE BINARY. With an SFI
// it is 255.
const MaxOffset = 0x7FFF

// sfiInP1 marks P1 as holding an SFI (TS 102 221, tables 11.10 and 11.14).
const sfiInP1 = 0x80

// ReadBinary is READ BINARY (TS 102 221, 11.1.3).
type ReadBinary struct {
	SFI    SFI
	Offset int
	// Length is 1 to 256, or 0 for all that is left, up to 256.
	Length int
}

// Command builds the APDU.
func (b ReadBinary) Command() (Command, error) {
	cmd, err := binaryCommand(InsReadBinary, b.SFI, b.Offset)
	cmd.Ne = orAll(b.Length)
	return checked(cmd, err, inRange("length", b.Length, 0, MaxShortNe))
}

// Parse returns the bytes read. They are fewer than Length if the file ends first.
// More than Length is an error.
func (b ReadBinary) Parse(r Response) ([]byte, error) { return readData(r, b.Length) }

// readData accepts the warning that the end came before Le bytes.
func readData(r Response, length int) ([]byte, error) {
	if err := r.Err(); err != nil && (r.SW != StatusEndReached || len(r.Data) == 0) {
		return nil, err
	}
	if len(r.Data) == 0 {
		return nil, badResponse("no data")
	}
	return r.atMost(orAll(max(length, 0)))
}

// UpdateBinary is UPDATE BINARY (TS 102 221, 11.1.4), of 1 to 255 bytes.
type UpdateBinary struct {
	SFI    SFI
	Offset int
	Data   []byte
}

// Command builds the APDU.
func (b UpdateBinary) Command() (Command, error) {
	cmd, err := binaryCommand(InsUpdateBinary, b.SFI, b.Offset)
	cmd.Data = b.Data
	return checked(cmd, err, shortData("data", b.Data))
}

func binaryCommand(ins Instruction, sfi SFI, offset int) (Command, error) {
	if sfi == 0 {
		return checked(Command{INS: ins, P1: byte(offset >> 8), P2: byte(offset)},
			inRange("offset", offset, 0, MaxOffset))
	}
	return checked(Command{INS: ins, P1: sfiInP1 | byte(sfi), P2: byte(offset)},
		sfi.check(), inRange("offset with an SFI", offset, 0, 0xFF))
}
