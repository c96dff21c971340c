package explain

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/pcapgo"

	"github.com/uicc/uicc/internal/tracing/follow"
	"github.com/uicc/uicc/internal/tracing/gsmtap"
	"github.com/uicc/uicc/internal/tracing/recording"
)

// ErrFormat means that the input is not a trace of a card.
var ErrFormat = errors.New("not a trace of a card")

// An item is one exchange or reset of the input.
type item struct {
	recording.Entry // whose Line is the position
	time            time.Time
	fault           string // why the packet is no exchange
	earlierATR      []byte // of the first item: that in the header of a recording
}

// read calls yield for each item of any kind of input, until it returns false.
func read(r io.Reader, yield func(item) bool) error {
	if err := checkSize(r); err != nil {
		return err
	}
	in := bufio.NewReader(r)
	if magic, _ := in.Peek(2); string(magic) == "\x1F\x8B" {
		unzipped, err := gzip.NewReader(in)
		if err != nil {
			return err
		}
		in = bufio.NewReader(unzipped)
	}
	head, err := in.Peek(512)
	if len(head) == 0 && err != io.EOF {
		return err
	}
	switch limited := (&limitedReader{in, maxCapture}); string(head[:min(len(head), 4)]) {
	case "\xA1\xB2\xC3\xD4", "\xD4\xC3\xB2\xA1", "\xA1\xB2\x3C\x4D", "\x4D\x3C\xB2\xA1":
		file, err := pcapgo.NewReader(limited)
		if err != nil {
			return fmt.Errorf("the pcap header is damaged: %w", err)
		}
		return readPackets(file, file.LinkType(), yield)
	case "\x0A\x0D\x0D\x0A":
		file, err := pcapgo.NewNgReader(limited, pcapgo.NgReaderOptions{WantMixedLinkType: true})
		if err != nil {
			return fmt.Errorf("the pcapng header is damaged: %w", err)
		}
		return readPackets(file, layers.LinkTypeNull, yield)
	}
	named := bytes.Contains(bytes.ReplaceAll(head, []byte{0}, nil), []byte("uicc-recording")) // in UTF-16 too
	text := bytes.IndexByte(head, 0) < 0
	header, entries, err := recording.Read(in)
	if errors.Is(err, recording.ErrNotRecording) || err != nil && !named && !text {
		return fmt.Errorf("%w: it is neither pcap, pcapng nor a recording", ErrFormat)
	}
	for _, entry := range entries {
		if !yield(item{Entry: entry, earlierATR: header.Card.ATR}) {
			break
		}
		header.Card.ATR = nil
	}
	return err
}

// readPackets picks the SIM packets out of a capture. pcapng gives the link type
// with each packet.
func readPackets(file gopacket.PacketDataSource, link layers.LinkType, yield func(item) bool) error {
	found := false
	for number := 1; ; number++ {
		data, info, err := file.ReadPacketData()
		switch {
		case err == io.EOF && !found && decoderOf(link) == nil:
			return fmt.Errorf("%w: link type %d cannot be read; capture GSMTAP over IP", ErrFormat, uint16(link))
		case err == io.EOF && !found:
			return fmt.Errorf("%w: none of its %d packets is GSMTAP from a SIM, on UDP port %d", ErrFormat, number-1, gsmtap.Port)
		case err == io.EOF && info.CaptureLength == 0:
			return nil
		case err == io.EOF || errors.Is(err, io.ErrUnexpectedEOF):
			return fmt.Errorf("the capture is cut short in packet %d", number)
		case err != nil:
			return fmt.Errorf("packet %d: %w", number, err)
		}
		if len(info.AncillaryData) > 0 {
			link, _ = info.AncillaryData[0].(layers.LinkType)
		}
		decoder := decoderOf(link)
		if decoder == nil {
			continue
		}
		packet := gopacket.NewPacket(data, decoder, gopacket.DecodeOptions{Lazy: true, NoCopy: true})
		udp, ok := packet.TransportLayer().(*layers.UDP)
		if !ok || udp.DstPort != gsmtap.Port && udp.SrcPort != gsmtap.Port {
			continue
		}
		subtype, body, ok := gsmtap.Open(udp.Payload)
		if !ok || subtype != gsmtap.APDU && subtype != gsmtap.ATR {
			continue
		}
		it := item{Entry: recording.Entry{Line: number}}
		if year := info.Timestamp.Year(); year >= 0 && year <= 9999 { // or it has no JSON
			it.time = info.Timestamp
		}
		switch command, reply, ok := gsmtap.SplitExchange(body); {
		case info.CaptureLength < info.Length:
			it.fault = "the capture kept only the start of this packet"
		case subtype == gsmtap.ATR:
			it.Reset, it.Card.ATR = unknownReset, body
		case !ok:
			it.fault = fmt.Sprintf("%d bytes are too few for a header and a status", len(body))
		default:
			it.Command, it.Reply = follow.Masked{Bytes: command}, follow.Masked{Bytes: reply}
		}
		if found = true; !yield(it) {
			return nil
		}
	}
}

// decoderOf returns the decoder of a link type's packets, or nil.
func decoderOf(link layers.LinkType) gopacket.Decoder {
	const rawMostSystems, rawOpenBSD = 12, 14 // what old programs write for LinkTypeRaw
	switch {
	case link == layers.LinkTypeIPv4, link == layers.LinkTypeIPv6, link == rawMostSystems, link == rawOpenBSD:
		return layers.LinkTypeRaw // gopacket names the first two, and has no decoder for them
	case link >= layers.LinkTypeMax || layers.LinkTypeMetadata[link].DecodeWith == nil:
		return nil
	}
	return link
}

// unknownReset is the kind of a reset in a capture, which has only the ATR.
const unknownReset = "?"
