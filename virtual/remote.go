package virtual

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/internal/secure/scp80"
	"github.com/uicc/uicc/internal/wire/sms"
)

// The card's remote file management (TS 102 226), which takes secured packets by SMS.
const (
	// TestOTAKeys are KIc and KID of the key versions 1 to 3, for AES and for triple DES alike.
	// They are public: use them for nothing but tests.
	TestOTAKeys = testKIc + ":" + testKID
	// RemoteFilesAID is the applet under which an image keeps the counters, as "counter-1"
	// and so on. With "kic-4" and "kid-4" in that state, key version 4 has those keys.
	RemoteFilesAID = "F07569636372666D"

	testKIc, testKID = "000102030405060708090A0B0C0D0E0F", "101112131415161718191A1B1C1D1E1F"
	testKeyVersions  = 3
)

// remoteStart returns the application in which the scripts for a TAR start, by the first bytes
// of its AID, or nil for the MF (TS 101 220, annex D).
func remoteStart(tar [3]byte) (application apdu.AID, known bool) {
	const anyUSIM = "A0000000871002"
	switch tar {
	case [3]byte{0xB0, 0x00, 0x00}, [3]byte{0xB0, 0x00, 0x10}:
		return nil, true
	case [3]byte{0xB0, 0x00, 0x01}, [3]byte{0xB0, 0x00, 0x11}: // the second is what sysmocom's cards use
		return unhex(anyUSIM), true
	}
	return nil, false
}

// installRemoteFiles gives the card the applet, as one that gives way to the user's own.
func (c *Card) installRemoteFiles() error {
	var joiner sms.Joiner
	code := Applet{
		AID:   unhex(RemoteFilesAID),
		Start: func(*Host) { joiner = sms.Joiner{} },
		Envelope: func(h *Host, data []byte) (apdu.Response, bool) {
			message, _, err := sms.ParseObject(data)
			if err != nil || !sms.IsDownload(data) {
				return apdu.Response{}, false
			}
			part, err := sms.ParsePart(message.UserData)
			if err != nil || !part.MayHold(sms.Command) {
				return apdu.Response{}, false
			}
			if kind, packet, whole := joiner.Add(part); whole && kind == sms.Command {
				return receivePacket(h, packet, message.Address), true
			}
			return success(nil), true
		},
	}
	if err := c.install(code); err != nil {
		return err
	}
	c.applet(code.AID).standIn = true
	return nil
}

// A reception is the handling of one command packet (TS 102 225, 4.1).
type reception struct {
	host   *Host
	header scp80.Header // once the sender is authenticated; before, it asks for no protection
	keys   scp80.Keys
}

// receivePacket carries out a packet, and returns the answer to its last ENVELOPE.
func receivePacket(h *Host, packet, sender []byte) apdu.Response {
	asked, err := scp80.PeekCommand(packet)
	if err != nil {
		return success(nil) // discarded
	}
	r := &reception{host: h, header: scp80.Header{TAR: asked.TAR}}
	result, outcome := r.process(asked, packet)
	answer := success(nil)
	if outcome != scp80.StatusOK {
		answer.SW = apdu.StatusWarning // the phone reports a failed delivery
	}
	if asked.SPI&scp80.Receipt == 0 && (asked.SPI&scp80.ReceiptOnError == 0 || outcome == scp80.StatusOK) {
		return answer
	}
	response, err := scp80.SealResponse(r.header, outcome, result, r.keys)
	report := sms.Whole(sms.Response, response)
	switch {
	case err != nil:
	case asked.SPI&scp80.ReceiptBySMS != 0:
		answer, err = success(nil), r.respondBySMS(response, sender)
	case len(report) <= sms.MaxUserData:
		answer.Data = report
	default:
		notice, _ := scp80.SealResponse(r.header, scp80.StatusFollowsBySMS, nil, r.keys) // as it could seal the longer one
		answer.Data, err = sms.Whole(sms.Response, notice), r.respondBySMS(response, sender)
	}
	if err != nil {
		return status(apdu.StatusTechnicalProblem)
	}
	return answer
}

func (r *reception) respondBySMS(response, to []byte) error {
	parts, err := sms.Split(sms.Response, response, byte(r.header.Counter))
	for i := 0; i < len(parts) && err == nil; i++ {
		err = r.host.QueueProactive(sms.Message{Address: to, UserData: parts[i]}.SendCommand())
	}
	return err
}

// process checks a packet and runs its script. It returns the data and status of the response.
func (r *reception) process(asked scp80.Header, packet []byte) (result []byte, outcome byte) {
	application, known := remoteStart(asked.TAR)
	switch {
	case !known || application != nil && !slices.ContainsFunc(r.host.Applications(), func(aid apdu.AID) bool { return bytes.HasPrefix(aid, application) }):
		return nil, scp80.StatusUnknownTAR
	case asked.SPI&scp80.IntegrityBits != scp80.Checksum:
		return nil, scp80.StatusSecurityTooLow
	case !isConsistent(asked):
		return nil, scp80.StatusUnidentified
	}
	version := int(asked.KID >> scp80.VersionShift)
	keys := remoteKeys(r.host, version)
	header, script, err := scp80.OpenCommand(packet, keys)
	switch {
	case errors.Is(err, scp80.ErrChecksum):
		return nil, scp80.StatusChecksumFailed
	case errors.Is(err, scp80.ErrCiphering):
		return nil, scp80.StatusCipheringError
	case err != nil:
		return nil, scp80.StatusUnidentified
	}
	r.header, r.keys = header, keys
	if outcome := r.advanceCounter(version); outcome != scp80.StatusOK {
		return nil, outcome
	}
	return runScript(r.host, application, script), scp80.StatusOK
}

// isConsistent checks the header of a packet with a checksum against TS 102 225, 5.1.1 and A.2.
func isConsistent(h scp80.Header) bool {
	if receipt := h.SPI & scp80.ReceiptIntegrityBits; receipt != 0 && receipt != scp80.ReceiptChecksum {
		return false
	}
	if h.SPI&scp80.Enciphered == 0 {
		return h.SPI&scp80.ReceiptEnciphered == 0
	}
	return h.KIc>>scp80.VersionShift == h.KID>>scp80.VersionShift
}

func stateName(what string, version int) string { return fmt.Sprintf("%s-%d", what, version) }

// remoteKeys returns the keys of a version, which are empty if the card has none.
func remoteKeys(h *Host, version int) scp80.Keys {
	keys := scp80.Keys{KIc: h.State(stateName("kic", version)), KID: h.State(stateName("kid", version))}
	if keys.KIc == nil && keys.KID == nil && version >= 1 && version <= testKeyVersions {
		return scp80.Keys{KIc: unhex(testKIc), KID: unhex(testKID)}
	}
	return keys
}

// advanceCounter checks the packet's counter, and makes it the card's (TS 102 225, 5.1.4).
func (r *reception) advanceCounter(version int) (outcome byte) {
	mode, counter := r.header.SPI&scp80.CounterBits, r.header.Counter
	if mode != scp80.CounterHigher && mode != scp80.CounterNext {
		return scp80.StatusOK
	}
	name := stateName("counter", version)
	var last uint64
	for _, b := range r.host.State(name) {
		last = min(last<<8|uint64(b), scp80.MaxCounter)
	}
	const unusedBytes = 3 // a counter has five
	switch {
	case last == scp80.MaxCounter:
		return scp80.StatusCounterBlocked
	case counter <= last:
		return scp80.StatusCounterLow
	case mode == scp80.CounterNext && counter != last+1:
		return scp80.StatusCounterHigh
	case r.host.SetState(name, binary.BigEndian.AppendUint64(nil, counter)[unusedBytes:]) != nil:
		return scp80.StatusNoMemory
	}
	return scp80.StatusOK
}
