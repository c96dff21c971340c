package apdu

import "github.com/uicc/uicc/tlv"

// TerminalProfile is TERMINAL PROFILE (TS 102 221, 11.2.1). TS 102 223, 5.2 codes
// the profile.
type TerminalProfile struct {
	Profile []byte
}

// Command builds the APDU.
func (t TerminalProfile) Command() (Command, error) {
	return toolkitCommand(InsTerminalProfile, t.Profile, 0)
}

// Envelope is ENVELOPE (TS 102 221, 11.2.2). Data is one BER-TLV object.
type Envelope struct {
	Data []byte
	// NoData says that this kind of envelope has no response data.
	NoData bool
}

// Command builds the APDU.
func (e Envelope) Command() (Command, error) {
	if e.NoData {
		return toolkitCommand(InsEnvelope, e.Data, 0)
	}
	return toolkitCommand(InsEnvelope, e.Data, MaxShortNe)
}

// Parse returns the response data. A data download that failed answers with a
// warning and data, and then both are returned.
func (Envelope) Parse(r Response) ([]byte, error) { return r.Data, r.Err() }

// Fetch is FETCH (TS 102 221, 11.2.3).
type Fetch struct {
	// Length is what 91XX announced, or 0 if it is not known.
	Length int
}

// Command builds the APDU.
func (f Fetch) Command() (Command, error) {
	return checked(Command{CLA: ClassUICC, INS: InsFetch, Ne: orAll(f.Length)}, inRange("length", f.Length, 0, MaxShortNe))
}

// Parse returns the proactive command.
func (f Fetch) Parse(r Response) ([]byte, error) {
	if err := r.Err(); err != nil {
		return nil, err
	}
	return r.atMost(orAll(f.Length))
}

// TerminalResponse is TERMINAL RESPONSE (TS 102 221, 11.2.4). Data is a list of
// COMPREHENSION-TLV objects.
type TerminalResponse struct {
	Data []byte
}

// Command builds the APDU.
func (t TerminalResponse) Command() (Command, error) {
	return toolkitCommand(InsTerminalResponse, t.Data, 0)
}

func toolkitCommand(ins Instruction, data []byte, ne int) (Command, error) {
	return checked(Command{CLA: ClassUICC, INS: ins, Data: data, Ne: ne}, shortData("data", data))
}

// TerminalCapability is TERMINAL CAPABILITY (TS 102 221, 11.1.19).
type TerminalCapability struct {
	// Power is left out if it is zero.
	Power PowerSupply
	// ExtendedChannels lets the card open channels 4 to 19.
	ExtendedChannels bool
	// CLF announces the contactless interface of TS 102 613.
	CLF bool
	// More holds further encoded objects, such as an eUICC's '83' and '84'.
	More []byte
}

// A PowerSupply is what the terminal gives the card (TS 102 221, 11.1.19.2.1).
type PowerSupply struct {
	// Class is the voltage class in use, 'A' to 'D'.
	Class byte
	// MilliAmps is the most current available, 10 to 60.
	MilliAmps int
	// ClockKHz is 1000 to 25400 in steps of 100, or 0 to leave it unsaid.
	ClockKHz int
}

func (p PowerSupply) encode() ([]byte, error) {
	clock := 0xFF
	if p.ClockKHz != 0 {
		clock = p.ClockKHz / 100
	}
	switch {
	case p.Class < 'A' || p.Class > 'D':
		return nil, badArgument("voltage class %q is not 'A' to 'D'", p.Class)
	case p.ClockKHz != 0 && (p.ClockKHz%100 != 0 || clock < 0x0A || clock > 0xFE):
		return nil, badArgument("a clock of %d kHz is not 1000 to 25400 in steps of 100", p.ClockKHz)
	}
	return []byte{1 << (p.Class - 'A'), byte(p.MilliAmps), byte(clock)}, inRange("current in mA", p.MilliAmps, 10, 60)
}

// Command builds the APDU.
func (t TerminalCapability) Command() (Command, error) {
	const tagTemplate, tagPower, tagChannels, tagInterfaces = 0xA9, 0x80, 0x81, 0x82
	var objects []byte
	if t.Power != (PowerSupply{}) {
		value, err := t.Power.encode()
		if err != nil {
			return Command{}, err
		}
		objects = tlv.Append(objects, tagPower, value)
	}
	if t.ExtendedChannels {
		objects = tlv.Append(objects, tagChannels, nil)
	}
	if t.CLF {
		objects = tlv.Append(objects, tagInterfaces, []byte{0x01})
	}
	return toolkitCommand(InsTerminalCapability, tlv.Append(nil, tagTemplate, append(objects, t.More...)), 0)
}
