package main

import (
	"strings"
	"testing"

	"github.com/uicc/uicc/cardimage"
	"github.com/uicc/uicc/internal/testrig/testkit"
	"github.com/uicc/uicc/usim/ef"
	"github.com/uicc/uicc/virtual"
)

// The USIM gets a copy of the card's phone book, in which the email file is one of second names.
func TestPhoneBookOfTheUSIM(t *testing.T) {
	img := virtual.New(virtual.Options{}).Image()
	global, local := ef.PhoneBook.Path(), img.File(ef.USIM.Path()).Path.Child(ef.PhoneBook.Path().ID())
	var copies []cardimage.File
	for _, f := range img.Clone().Files {
		if f.Path == global {
			f.Path = local
		} else if f.Path.Parent() == global {
			f.Path = local.Child(f.Path.ID())
		} else {
			continue
		}
		copies = append(copies, f)
	}
	img.Files = append(img.Files, copies...)
	copy(img.File(local.Child(0x4F30)).Records[0], testkit.Hex("A80F C0034F3A01 C5034F0902 C3034F5003"))
	reader := "virtual:" + savedImage(t, img)
	for _, step := range []struct{ line, want string }{
		{"add --usim Local 1 --second-name Second", `entry 3 added: "Local" 1, second name: Second`},
		{"remove --usim Voicemail", "entry 1 removed"},
		{"add Global 2", "entry 3 added"},
		{"remove Voicemail", "entry 1 removed"},
		{"list --usim", "Local"},
	} {
		status, stdout, stderr := runUICC(t.Context(), nil, append([]string{"-r", reader, "--save", "phonebook"}, strings.Fields(step.line)...)...)
		if status != exitDone || !strings.Contains(stdout, step.want) {
			t.Errorf("%s: %s%s", step.line, stdout, stderr)
		}
	}
}

func TestDetailFlags(t *testing.T) {
	c := (&phoneBook{}).changeCommand()
	if err := c.ParseFlags(strings.Fields("--other-number Fax:+1 --other-number 2,3 --uri sip:a --group a,b --name e\u0301")); err != nil {
		t.Fatal(err)
	}
	got := describeContact(withFlags(ef.Contact{Number: "9", Emails: []string{"x"}, Groups: []string{"old"}}, c.Flags()))
	if want := `"é" 9, other number: Fax:+1, other number: 2,3, email: x, URI: sip:a, group: a,b`; got != want {
		t.Error(got)
	}
}
