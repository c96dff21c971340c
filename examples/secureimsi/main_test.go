package main

import (
	"bytes"
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/internal/testrig/testkit"
	"github.com/uicc/uicc/reader"
	"github.com/uicc/uicc/securechannel"
	"github.com/uicc/uicc/virtual"
)

func Example() {
	fmt.Println(run(false))
	// Output:
	// 001010123456789
	// <nil>
}

func TestNothingCrossesInTheClear(t *testing.T) {
	conn := virtual.New(virtual.Options{EnablePIN1: true}).Connect()
	defer conn.Close()
	var wire []byte
	conn.Observe(func(e reader.Event) { wire = append(append(wire, e.Command...), e.Reply...) })

	if _, err := readIMSI(t.Context(), conn, strings.Repeat("00", 16), virtual.TestPIN1); !errors.Is(err, securechannel.ErrWrongKey) {
		t.Errorf("with a wrong key: %v", err)
	}
	if _, err := readIMSI(t.Context(), conn, virtual.TestPSK, ""); !errors.Is(err, apdu.ErrSecurity) {
		t.Errorf("without the PIN: %v", err)
	}
	if imsi, err := readIMSI(t.Context(), conn, virtual.TestPSK, virtual.TestPIN1); err != nil || imsi != "001010123456789" {
		t.Errorf("got %s, %v", imsi, err)
	}
	if len(wire) == 0 || bytes.Contains(wire, []byte("1234\xFF")) || bytes.Contains(wire, testkit.Hex("1032547698")) {
		t.Errorf("the link carried %X", wire)
	}
}
