package usim_test

import (
	"context"
	"errors"
	"fmt"
	"reflect"
	"testing"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/usim"
	"github.com/uicc/uicc/usim/ef"
	"github.com/uicc/uicc/virtual"
)

func ExampleCard_AddContact() {
	ctx := context.Background()
	card := usim.New(virtual.New(virtual.Options{}).Connect())
	added, err := card.AddContact(ctx, ef.PhoneBook, ef.Contact{Name: "Help desk", Number: "+1 555 555-0123"})
	fmt.Println(added.Place(), added.Number, err)

	_, err = card.AddContact(ctx, ef.PhoneBook, added)
	fmt.Println(errors.Is(err, usim.ErrContactExists))

	contacts, _ := card.Contacts(ctx, ef.PhoneBook)
	found, _ := ef.FindContact(contacts, ef.Contact{Name: "help desk"})
	fmt.Println(card.RemoveContact(ctx, ef.PhoneBook, found))
	// Output:
	// 3 +15555550123 <nil>
	// true
	// <nil>
}

func TestEditingAnEntryThatIsGoneWritesNothing(t *testing.T) {
	ctx := t.Context()
	r, card := builtin()
	stale := must(card.Contacts(ctx, ef.PhoneBook))[0]
	check(t, card.RemoveContact(ctx, ef.PhoneBook, stale))
	try := func(old ef.Contact) {
		t.Helper()
		before := r.Image()
		_, replaceErr := card.ReplaceContact(ctx, ef.PhoneBook, old, ef.Contact{Name: "New"})
		removeErr := card.RemoveContact(ctx, ef.PhoneBook, old)
		if !errors.Is(replaceErr, ef.ErrNoContact) || !errors.Is(removeErr, ef.ErrNoContact) || !reflect.DeepEqual(before, r.Image()) {
			t.Errorf("%+v: %v, and %v", old, replaceErr, removeErr)
		}
	}
	try(stale)
	must(card.AddContact(ctx, ef.PhoneBook, ef.Contact{Name: "In its place"}))
	try(stale)
	try(ef.Contact{Name: "In its place"})
	try(ef.Contact{Part: 2, Record: 1, Name: "In its place"})
}

func TestAnEntryThatPartlyDecodesIsRemovedButNotReplaced(t *testing.T) {
	ctx := t.Context()
	img := virtual.New(virtual.Options{}).Image()
	img.File(ef.PhoneBook.Path().Child(0x4F3A)).Records[0][29] = 9 // EF.EXT1 has four records
	_, card := load(img)
	contacts, _ := card.Contacts(ctx, ef.PhoneBook)
	if _, err := card.ReplaceContact(ctx, ef.PhoneBook, contacts[0], ef.Contact{Name: "New", Number: "123"}); err == nil {
		t.Error("the rest of the number is lost")
	}
	check(t, card.RemoveContact(ctx, ef.PhoneBook, contacts[0]))
	if left := must(card.Contacts(ctx, ef.PhoneBook)); len(left) != 1 {
		t.Errorf("%+v", left)
	}
}

func TestAPhoneBookEditThatIsNotKeptFails(t *testing.T) {
	ctx := t.Context()
	r, card := builtin()
	old := must(card.Contacts(ctx, ef.PhoneBook))[1]
	r.Inject(virtual.Fault{Match: virtual.Instruction(apdu.InsUpdateRecord), Effect: virtual.Answer(apdu.StatusOK)})
	_, addErr := card.AddContact(ctx, ef.PhoneBook, ef.Contact{Name: "New"})
	_, replaceErr := card.ReplaceContact(ctx, ef.PhoneBook, old, ef.Contact{Name: "New"})
	for _, err := range []error{addErr, replaceErr, card.RemoveContact(ctx, ef.PhoneBook, old)} {
		if !errors.Is(err, usim.ErrNotStored) {
			t.Error(err)
		}
	}
}

func TestAnAdditionThatIsCutShortLeavesAllOrNothing(t *testing.T) {
	ctx := t.Context()
	want := ef.Contact{Part: 1, Record: 3, Name: "New", Number: longNumber, Emails: []string{"a@example.org"}}
	for at := 1; ; at++ {
		r, card := builtin()
		pull := r.Inject(virtual.Fault{At: at, After: true, Effect: virtual.Pull()})
		_, err := card.AddContact(ctx, ef.PhoneBook, want)
		if pull.Strikes() == 0 {
			check(t, err)
			return
		} else if err == nil {
			t.Errorf("no error for a pull at exchange %d", at)
		}
		_, card = load(r.Image())
		if _, err := card.AddContact(ctx, ef.PhoneBook, want); !errors.Is(err, usim.ErrContactExists) {
			check(t, err)
		}
		if got := must(card.Contacts(ctx, ef.PhoneBook)); len(got) != 3 || !reflect.DeepEqual(got[2], want) {
			t.Errorf("after a pull at exchange %d: %+v", at, got)
		}
	}
}
