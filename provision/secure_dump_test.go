package provision_test

import (
	"bytes"
	"testing"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/cardimage"
	"github.com/uicc/uicc/provision"
	"github.com/uicc/uicc/reader"
	"github.com/uicc/uicc/securechannel"
	"github.com/uicc/uicc/virtual"
)

func TestDumpThroughEachKindOfSecureChannel(t *testing.T) {
	ctx := t.Context()
	key, _ := securechannel.ParseKey(virtual.TestPSK)
	// dump returns an image, and all the bytes that crossed the card's contacts.
	dump := func(protocol reader.Protocol, through func(*reader.Conn) (apdu.Transmitter, error)) (text []byte, img *cardimage.Image, wire []byte) {
		conn := virtual.New(virtual.Options{Protocol: protocol}).Connect()
		conn.Observe(func(e reader.Event) { wire = append(append(wire, e.Command...), e.Reply...) })
		link, err := through(conn)
		if err == nil {
			img, err = provision.Dump(ctx, link, provision.Options{})
		}
		if err == nil {
			text, err = img.Encode()
		}
		if err != nil {
			t.Fatal(err)
		}
		return text, img, wire
	}
	// shown returns the files of which 8 bytes in a row, of 4 values or more, are on the wire.
	shown := func(img *cardimage.Image, wire []byte) (paths []string) {
		const run = 8
		seen := map[[run]byte]bool{}
		for i := range len(wire) - run + 1 {
			seen[[run]byte(wire[i:])] = true
		}
		for _, f := range img.Files {
			content := bytes.Join(append([][]byte{f.Data}, f.Records...), nil)
			for i := range len(content) - run + 1 {
				values := map[byte]bool{}
				for _, b := range content[i : i+run] {
					values[b] = true
				}
				if len(values) >= 4 && seen[[run]byte(content[i:])] {
					paths = append(paths, f.Path.String())
					break
				}
			}
		}
		return paths
	}
	for _, protocol := range []reader.Protocol{reader.T0, reader.T1} {
		plain, img, wire := dump(protocol, func(conn *reader.Conn) (apdu.Transmitter, error) { return conn, nil })
		if paths := shown(img, wire); len(paths) < 10 {
			t.Fatalf("a plain dump shows only %v", paths)
		}
		for _, kind := range []securechannel.Kind{securechannel.Application, securechannel.Platform, securechannel.Automatic} {
			secured, _, wire := dump(protocol, func(conn *reader.Conn) (apdu.Transmitter, error) {
				return securechannel.Open(ctx, conn, securechannel.Config{Key: key, Kind: kind})
			})
			if !bytes.Equal(secured, plain) {
				t.Errorf("%v, %v: the dump differs from a plain one", protocol, kind)
			}
			// The handshake names the card by its ICCID and the endpoints by their AIDs, which EF.DIR has too.
			for _, path := range shown(img, wire) {
				if path != "3F00/2FE2" && path != "3F00/2F00" {
					t.Errorf("%v, %v: the content of %s is on the wire", protocol, kind, path)
				}
			}
			if transactions := wire[bytes.Index(wire, []byte{0x75, 0x04, 0x00, 0xFF}):]; len(shown(img, transactions)) > 0 {
				t.Errorf("%v, %v: %v on the wire after the handshake", protocol, kind, shown(img, transactions))
			}
		}
	}
}
