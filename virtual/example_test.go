package virtual_test

import (
	"context"
	"errors"
	"fmt"
	"log"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/cardimage"
	"github.com/uicc/uicc/reader"
	"github.com/uicc/uicc/usim/ef"
	"github.com/uicc/uicc/virtual"
)

func Example() {
	ctx := context.Background()
	card := virtual.New(virtual.Options{})
	conn := card.Connect()
	defer conn.Close()

	iccid, err := apdu.Do(ctx, conn, apdu.ReadBinary{SFI: 2, Length: 10})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%X\n", iccid)
	// Output: 980001012143658709F4
}

// A variant of the built-in card: it has another IMSI, and one try is left for PIN1.
func ExampleLoad() {
	img := virtual.New(virtual.Options{EnablePIN1: true}).Image()
	img.File(ef.IMSI.Path()).Data[8] = 0x18
	img.PINs[0].Failures = 2
	card, err := virtual.Load(img, virtual.Options{})
	if err != nil {
		log.Fatal(err)
	}
	conn := card.Connect()
	defer conn.Close()
	fmt.Println(apdu.Do(context.Background(), conn, apdu.PINTries{Key: apdu.PIN1}))
	// Output: 1 <nil>
}

func ExampleCard_QueueProactive() {
	ctx := context.Background()
	card := virtual.New(virtual.Options{})
	moreTime := []byte{0xD0, 9, 0x81, 3, 1, 2, 0, 0x82, 2, 0x81, 0x82}
	if err := card.QueueProactive(moreTime); err != nil {
		log.Fatal(err)
	}

	// The terminal under test.
	conn := card.Connect()
	defer conn.Close()
	done := []byte{0x81, 3, 1, 2, 0, 0x82, 2, 0x82, 0x81, 0x83, 1, 0}
	for _, request := range []apdu.Request{apdu.TerminalProfile{Profile: []byte{0xFF}}, apdu.Fetch{}, apdu.TerminalResponse{Data: done}} {
		r, err := apdu.Send(ctx, conn, request)
		if err != nil {
			log.Fatal(err)
		}
		fmt.Printf("%04X\n", r.SW)
	}

	fmt.Printf("%X\n", card.Toolkit().Responses)
	// Output:
	// 910B
	// 9000
	// 9000
	// [810301020082028281830100]
}

// The card is pulled during a write, which the terminal cannot know to have worked.
func ExampleCard_Inject() {
	ctx := context.Background()
	card := virtual.New(virtual.Options{})
	card.Inject(virtual.Fault{Match: virtual.Instruction(apdu.InsUpdateBinary), At: 1, After: true, Effect: virtual.Pull()})

	_, err := apdu.Send(ctx, card.Connect(), apdu.UpdateBinary{SFI: 5, Data: []byte("fr")})
	fmt.Println(errors.Is(err, reader.ErrRemoved))

	card.Insert()
	language, err := apdu.Do(ctx, card.Connect(), apdu.ReadBinary{SFI: 5, Length: 2})
	fmt.Println(string(language), err)
	// Output:
	// true
	// fr <nil>
}

// The applet counts its commands, and the count survives saving the card.
func ExampleCard_Install() {
	counter := virtual.Applet{
		AID: apdu.AID{0xF0, 0, 0, 0, 1},
		Select: func(h *virtual.Host, _ apdu.Command) (*virtual.Session, apdu.Response) {
			process := func(apdu.Command) apdu.Response {
				count := append(h.State("count"), 0)[:1]
				count[0]++
				if err := h.SetState("count", count); err != nil {
					return apdu.Response{SW: apdu.StatusNoSpace}
				}
				return apdu.Response{Data: count, SW: apdu.StatusOK}
			}
			return &virtual.Session{Process: process}, apdu.Response{SW: apdu.StatusOK}
		},
	}

	ctx, img := context.Background(), virtual.New(virtual.Options{}).Image()
	for range 2 {
		card := must(virtual.Load(img, virtual.Options{}))
		if err := card.Install(counter); err != nil {
			log.Fatal(err)
		}
		conn := card.Connect()
		must(apdu.Send(ctx, conn, apdu.Select{By: apdu.ByAID, AID: counter.AID}))
		fmt.Println(must(conn.Transmit(ctx, apdu.Command{CLA: 0x80, INS: 0x02, Ne: 1})).Data)
		img = card.Image()
	}
	// Output:
	// [1]
	// [2]
}

func ExampleCard_AddFile() {
	card := virtual.New(virtual.Options{})
	err := card.AddFile(cardimage.File{Path: ef.USIM.Path().Child(0x6F99), Data: []byte("ours")})
	fmt.Println(err, card.RemoveFile(ef.SPN.Path()))
	fmt.Println(card.Image().File(ef.USIM.Path().Child(0x6F99)))
	// Output:
	// <nil> <nil>
	// A0000000871002FFFFFFFF8900000100/6F99 (4 bytes)
}
