package ota_test

import (
	"bytes"
	"context"
	"encoding/binary"
	"encoding/json"
	"encoding/xml"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/internal/testrig/testkit"
	"github.com/uicc/uicc/internal/wire/sms"
	"github.com/uicc/uicc/ota"
)

var h = testkit.Hex

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func readJSON(t *testing.T, name string, v any) {
	if err := json.Unmarshal(must(os.ReadFile(testkit.Data(t, name))), v); err != nil {
		t.Fatal(err)
	}
}

// headerOf returns a packet with the fields that a sealed one has in the clear.
func headerOf(sealed []byte) ota.Packet {
	return ota.Packet{SPI: ota.SPI(binary.BigEndian.Uint16(sealed[3:])), KIc: sealed[5], KID: sealed[6], TAR: ota.TAR(binary.BigEndian.Uint32(sealed[6:]) & 0xFFFFFF)}
}

// checkNoBitChanges checks that a response is refused with any one bit changed, or its end cut.
func checkNoBitChanges(t *testing.T, p ota.Packet, keys ota.Keys, userData []byte) {
	t.Helper()
	refuse := func(what string, changed []byte) {
		r, err := p.OpenResponse(keys, changed)
		if _, hasStatus := errors.AsType[ota.Status](err); !errors.Is(err, ota.ErrUnverified) || hasStatus || r.Received || r.Data != nil {
			t.Errorf("%s gives %v, %v", what, r, err)
		}
	}
	for bit := range 8 * len(userData) {
		changed := slices.Clone(userData)
		changed[bit/8] ^= 1 << (bit % 8)
		refuse(fmt.Sprint("changing bit ", bit), changed)
	}
	for n := range len(userData) {
		refuse(fmt.Sprint("cutting at byte ", n), userData[:n])
	}
	refuse("one more byte", append(slices.Clone(userData), 0))
}

func TestPacketsOfSysmocomCards(t *testing.T) {
	var file struct {
		Vectors []struct {
			Name, KIc, KID, APDU, SPI2, Algo string
			Command                          string `json:"command_packet"`
			Deliver                          string `json:"sms_deliver"`
			Response                         string `json:"response_packet"`
			Data                             string `json:"response_data"`
		}
	}
	if readJSON(t, "scp80-pysim.json", &file); len(file.Vectors) != 10 {
		t.Fatalf("%d vectors, want 10", len(file.Vectors))
	}
	for _, v := range file.Vectors {
		t.Run(v.Name, func(t *testing.T) {
			keys := must(ota.ParseKeys(v.KIc + ":" + v.KID))
			p := headerOf(h("000000 06" + v.SPI2 + v.Algo + v.Algo + "B00011 00000000"))
			if v.Command != "" {
				p = headerOf(h(v.Command))
				p.Data = h(v.APDU)
				if got, err := p.Seal(keys); !bytes.Equal(got, h(v.Command)) {
					t.Errorf("sealed as %X, %v", got, err)
				}
				if got, err := ota.OpenPacket(h(v.Command), keys); err != nil || !bytes.Equal(got.Data, p.Data) || got.SPI != p.SPI || got.TAR != p.TAR {
					t.Errorf("opened as %v, %v", got, err)
				}
			}
			if v.Deliver != "" {
				const lengthAt = 16 // of the user data, which is wrong at the source
				want := h(v.Deliver)
				want[lengthAt] = byte(len(want) - lengthAt - 1)
				got := must(p.Envelopes(keys, ota.Delivery{Originator: "12345678", Time: time.Date(2022, 7, 25, 0, 0, 0, 0, time.UTC)}))
				if !bytes.HasSuffix(got[0], want) {
					t.Errorf("delivered as %X", got)
				}
			}
			if v.Response == "" {
				return
			}
			r, err := p.OpenResponse(keys, h(v.Response))
			if err != nil || !bytes.Equal(r.Data, h(v.Data)) || r.Authentic != (p.SPI&ota.ReceiptChecksum != 0) {
				t.Errorf("the response is %v with %X, %v", r, r.Data, err)
			}
			if r.Authentic {
				checkNoBitChanges(t, p, keys, h(v.Response))
			}
		})
	}
}

// A libraryCase is a test case of the Java library gsm0348.
type libraryCase struct {
	Name                                string `xml:"name,attr"`
	Counter, CipheringKey, SignatureKey string
	Data                                string
	Profile                             struct {
		KIC, KID                libraryKey
		TAR, SignatureAlgorithm string
		SPI                     struct {
			CommandSPI  struct{ CertificationMode, SynchroCounterMode, Ciphered string }
			ResponseSPI struct{ PoRProtocol, PoRMode, PoRCertificateMode, Ciphered string }
		}
	} `xml:"CardProfile"`
	Request         string `xml:"Result>RequestResult"`
	ResponseData    string `xml:"Result>ResponseResult>Data"`
	ResponseCounter string `xml:"Result>ResponseResult>Header>Counter"`
}

type libraryKey struct {
	KeysetID                                                                    byte
	AlgorithmImplementation, CipheringAlgorithmMode, CertificationAlgorithmMode string
}

func (k libraryKey) id() byte {
	codes := map[string]byte{"DES": 1, "AES": 2, "TRIPLE_DES_CBC_2_KEYS": 4, "TRIPLE_DES_CBC_3_KEYS": 8, "DES_ECB": 12}
	return k.KeysetID<<4 | codes[k.AlgorithmImplementation] | codes[k.CipheringAlgorithmMode+k.CertificationAlgorithmMode]
}

func (c libraryCase) packet() (ota.Packet, ota.Keys) {
	command, response := c.Profile.SPI.CommandSPI, c.Profile.SPI.ResponseSPI
	bits := map[string]ota.SPI{
		"CC": ota.Checksum, "RC": ota.RedundancyCheck, "true": ota.Enciphered,
		"COUNTER_NO_REPLAY_NO_CHECK": ota.CounterUnchecked, "COUNTER_REPLAY_OR_CHECK": ota.CounterHigher,
		"REPLY_ALWAYS": ota.Receipt, "SMS_SUBMIT": ota.ReceiptBySMS, "receipt CC": ota.ReceiptChecksum, "receipt true": ota.ReceiptEnciphered,
	}
	key := func(text string) []byte {
		if b := h(text); len(b) >= 16 {
			return b
		}
		return nil // for single DES
	}
	return ota.Packet{
		SPI: bits[command.CertificationMode] | bits[command.SynchroCounterMode] | bits[command.Ciphered] |
			bits[response.PoRMode] | bits[response.PoRProtocol] | bits["receipt "+response.PoRCertificateMode] | bits["receipt "+response.Ciphered],
		KIc: c.Profile.KIC.id(), KID: c.Profile.KID.id(),
		TAR:           ota.TAR(binary.BigEndian.Uint32(h("00" + c.Profile.TAR))),
		Counter:       binary.BigEndian.Uint64(h("000000" + c.Counter)),
		ShortChecksum: c.Profile.SignatureAlgorithm == "AES_CMAC_32",
		Data:          h(c.Data),
	}, must(ota.NewKeys(key(c.CipheringKey), key(c.SignatureKey)))
}

func TestCasesOfAJavaLibrary(t *testing.T) {
	var file struct {
		Cases []libraryCase `xml:"testcase"`
	}
	if err := xml.Unmarshal(must(os.ReadFile(testkit.Data(t, "scp80-gsm0348.xml"))), &file); err != nil {
		t.Fatal(err)
	}
	var unsupported []string
	for _, c := range file.Cases {
		p, keys := c.packet()
		if c.Request == "" {
			checkLibraryResponse(t, c, p, keys)
		} else if got, err := p.Seal(keys); errors.Is(err, errors.ErrUnsupported) {
			unsupported = append(unsupported, strings.TrimPrefix(c.Name, "test-request-0"))
		} else if !bytes.Equal(got, h(c.Request)) {
			t.Errorf("%s is %X, %v", c.Name, got, err)
		}
	}
	// These have single DES, or an algorithm that both ends must know beforehand.
	if got, want := strings.Join(unsupported, " "), "01 02 03 04 09 10 11 12 15 16 17 18 19 27"; got != want || len(file.Cases) != 35 {
		t.Errorf("of %d cases, these are unsupported: %s; want %s", len(file.Cases), got, want)
	}
}

func checkLibraryResponse(t *testing.T, c libraryCase, p ota.Packet, keys ota.Keys) {
	userData := sms.Whole(sms.Response, h(c.Data))
	if c.Counter != c.ResponseCounter { // test-response-002 answers another packet than its own
		if _, err := p.OpenResponse(keys, userData); !errors.Is(err, ota.ErrUnverified) {
			t.Errorf("%s with its own counter: %v", c.Name, err)
		}
		p.Counter = binary.BigEndian.Uint64(h("000000" + c.ResponseCounter))
	}
	if r, err := p.OpenResponse(keys, userData); err != nil || !bytes.Equal(r.Data, h(c.ResponseData)) {
		t.Errorf("%s opens as %X, %v", c.Name, r.Data, err)
	}
}

func TestPacketsThatAForeignCardTook(t *testing.T) {
	var file struct {
		KIc, KID  string
		Exchanges []struct {
			Step, Command, Response string
			Data                    string `json:"por_data"`
		}
	}
	readJSON(t, "onomondo-create-ota.json", &file)
	keys := must(ota.ParseKeys(file.KIc + ":" + file.KID))
	checked := 0
	for _, x := range file.Exchanges {
		if !strings.HasPrefix(x.Step, "OTA") || x.Step == "OTA wrong KID" {
			continue
		}
		const timeAt, packetAt = 22, 33
		want := h(x.Command)
		copy(want[timeAt:], h("00101000000000")) // the recording's time is no date
		p := must(ota.OpenPacket(want[packetAt:len(want)-1], keys))
		card := apdu.TransmitterFunc(func(_ context.Context, cmd apdu.Command) (apdu.Response, error) {
			if cmd.INS != apdu.InsEnvelope {
				return apdu.Response{SW: apdu.StatusOK}, nil
			}
			if got := must(cmd.MarshalBinary()); !bytes.Equal(got, want) {
				t.Errorf("%s: sent %X\nwant %X", x.Step, got, want)
			}
			checked++
			return apdu.ParseResponse(h(x.Response))
		})
		r, err := ota.Send(t.Context(), card, p, keys, ota.Options{Delivery: ota.Delivery{Originator: "55667788"}})
		switch answer := h(x.Response); {
		case x.Data == "" && !errors.Is(err, ota.ErrNoResponse), x.Data != "" && (err != nil || !bytes.Equal(r.Data, h(x.Data))):
			t.Errorf("%s: got %X, %v", x.Step, r.Data, err)
		case x.Data != "":
			checkNoBitChanges(t, p, keys, answer[:len(answer)-2])
		}
	}
	if checked != 4 {
		t.Errorf("%d envelopes, want 4", checked)
	}
}
