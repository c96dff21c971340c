package main

import (
	"errors"
	"strings"
	"testing"

	"github.com/uicc/uicc/apdu"
	gp "github.com/uicc/uicc/globalplatform"
	"github.com/uicc/uicc/virtual"
)

func TestCleanUpTakesOnlyWhatAnInstallationMade(t *testing.T) {
	keys, _ := gp.ParseKeys(virtual.TestGPKey)
	s, err := gp.Open(t.Context(), virtual.New(virtual.Options{}).Connect(), gp.Config{Keys: keys, KeyVersion: 0x20})
	if err != nil {
		t.Fatal(err)
	}
	const sameSession = " --domain A000000151000000 --key-version 20 --reader pcsc:1"
	code, application := apdu.AID{0xF0, 0, 0, 0, 1}, apdu.AID{0xF0, 0, 0, 0, 2}
	for want, left := range map[string]*gp.InstallError{
		"F000000001" + sameSession: {LoadFile: code},
		"F000000002" + sameSession: {Loaded: true, Installed: []apdu.AID{application}},
		"":                         {Loaded: true},
	} {
		left.Err = errors.New("pulled")
		a := &app{}
		a.spec = "pcsc:1"
		if _, got, _ := strings.Cut(a.adviseCleanUp(left, s, left).Error(), "uicc gp delete "); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}
