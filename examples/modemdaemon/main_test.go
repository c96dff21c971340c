package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"testing"

	"github.com/uicc/uicc/internal/testrig/modemtest"
	"github.com/uicc/uicc/reader"
	"github.com/uicc/uicc/reader/modem"
	"github.com/uicc/uicc/usim"
	"github.com/uicc/uicc/virtual"
)

// The challenge of test set 1 in TS 35.207, and its RES, CK and IK.
const (
	challenge = "23553CBE9637A89D218AE64DAE47BF35 55F328B43577B9B94A9FFAC354DFAFB3\n"
	response  = "ok A54211D5E3BA50BF B40BA9A3C58B2A05BBF0D987B21BF8CB F769BCD751044604127672711C6D3441\n"
)

func Example() {
	conn := virtual.New(virtual.Options{}).Connect()
	defer conn.Close()
	forged := strings.Replace(challenge, "AFB3", "AFB4", 1)
	fmt.Println(serve(context.Background(), usim.New(conn), strings.NewReader(forged+"hello\n"+challenge), os.Stdout))
	// Output:
	// imsi 001010123456789
	// error MAC failure
	// error want RAND and AUTN in hexadecimal
	// ok A54211D5E3BA50BF B40BA9A3C58B2A05BBF0D987B21BF8CB F769BCD751044604127672711C6D3441
	// <nil>
}

func inModem(t *testing.T, quirks modemtest.Quirks) (*usim.Card, io.Closer) {
	port := modemtest.New(virtual.New(virtual.Options{}), quirks).Dial()
	conn, err := modem.New(t.Context(), port, modem.Options{})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { conn.Close() })
	return usim.New(conn), port
}

func TestThroughAModem(t *testing.T) {
	for name, quirks := range map[string]modemtest.Quirks{
		"CSIM":               {CSIM: true, Echo: true, Chatty: true},
		"CSIM, one channel":  {CSIM: true, NoChannels: true},
		"CGLA, sloppy reply": {CGLA: true, Sloppy: true},
	} {
		card, _ := inModem(t, quirks)
		var out strings.Builder
		err := serve(t.Context(), card, strings.NewReader(challenge+challenge), &out)
		if want := "imsi 001010123456789\n" + response + "resync "; err != nil || !strings.HasPrefix(out.String(), want) {
			t.Errorf("%s: got %q, %v", name, &out, err)
		}
	}
}

// unplug is an input that closes the port when it is first read.
type unplug struct{ port io.Closer }

func (u unplug) Read([]byte) (int, error) {
	u.port.Close()
	return 0, io.EOF
}

func TestEndsWhenUnplugged(t *testing.T) {
	card, port := inModem(t, modemtest.Quirks{CSIM: true})
	err := serve(t.Context(), card, io.MultiReader(unplug{port}, strings.NewReader(challenge)), io.Discard)
	if !errors.Is(err, reader.ErrRemoved) {
		t.Errorf("got %v", err)
	}
}
