package globalplatform_test

import (
	"context"
	"errors"
	"strings"
	"testing"

	"github.com/uicc/uicc/apdu"
	gp "github.com/uicc/uicc/globalplatform"
	"github.com/uicc/uicc/internal/testrig/captest"
	"github.com/uicc/uicc/reader"
	"github.com/uicc/uicc/virtual"
)

// The virtual card locks after 10 unfinished authentications.
func TestRightKeysNeverCostAnAttempt(t *testing.T) {
	card := tappedCard()
	for range 11 {
		s, err := gp.Open(t.Context(), card, gp.Config{Keys: testKeys(), KeyVersion: scp02Keys, Level: gp.LevelFull})
		if s != nil || !errors.Is(err, errors.ErrUnsupported) {
			t.Fatalf("a level that SCP02 lacks: %v", err)
		}
	}
	for range 11 {
		ctx, cancel := context.WithCancel(t.Context())
		card.meddle = func(cmd apdu.Command, r apdu.Response) (apdu.Response, error) {
			if cmd.INS == apdu.InsInitializeUpdate {
				cancel()
			}
			return r, nil
		}
		gp.Open(ctx, card, gp.Config{Keys: testKeys()})
		cancel()
	}
	open(t, card, gp.Config{})
}

func TestNoAttemptAfterTheContextHasEnded(t *testing.T) {
	card := tappedCard()
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	card.meddle = func(cmd apdu.Command, r apdu.Response) (apdu.Response, error) {
		if cmd.INS == apdu.InsGetData {
			cancel()
		}
		return r, nil
	}
	if _, err := gp.Open(ctx, card, gp.Config{Keys: testKeys()}); !errors.Is(err, context.Canceled) || card.count(apdu.InsInitializeUpdate) > 0 {
		t.Errorf("%v, after %v", err, card.sent)
	}
}

func TestTheCardCannotChooseAVersionThatHasFailed(t *testing.T) {
	const cardsChoice = 0x30
	for _, versions := range [][]byte{{cardsChoice, 0}, {0, cardsChoice}} {
		card, keys := tappedCard(), must(gp.ParseKeys(virtual.TestGPKey192))
		for _, version := range versions {
			if _, err := gp.Open(t.Context(), card, gp.Config{Keys: keys, KeyVersion: version}); !errors.Is(err, gp.ErrWrongKeys) || card.count(apdu.InsInitializeUpdate) != 1 {
				t.Errorf("versions %X: %v, after %v", versions, err, card.sent)
			}
		}
		open(t, card, gp.Config{Keys: keys, KeyVersion: 0x31})
	}
}

// losing makes a card's answer to an instruction get lost.
func losing(ins apdu.Instruction) func(apdu.Command, apdu.Response) (apdu.Response, error) {
	return func(cmd apdu.Command, r apdu.Response) (apdu.Response, error) {
		if cmd.INS == ins {
			return apdu.Response{}, reader.ErrRemoved
		}
		return r, nil
	}
}

func TestCodeThatWasThereIsNotToBeCleanedUp(t *testing.T) {
	card, in := tappedCard(), installation(captest.Sample())
	s := open(t, card, gp.Config{})
	must(s.Install(t.Context(), in))
	in.Loaded, in.Applications[0].AID, card.meddle = true, h("F00000000109"), losing(apdu.InsInstall)
	_, err := s.Install(t.Context(), in)
	if left, ok := errors.AsType[*gp.InstallError](err); !ok || left.LoadFile != nil || strings.Contains(err.Error(), "delet") {
		t.Error(err)
	}
}

func TestALostAnswerToDeleteIsNoRefusal(t *testing.T) {
	card := tappedCard()
	s := open(t, card, gp.Config{})
	must(s.Install(t.Context(), installation(captest.Sample())))
	card.meddle = losing(apdu.InsDeleteFile)
	if _, err := s.Delete(t.Context(), h(captest.PackageAID), agree); !errors.Is(err, reader.ErrRemoved) || !strings.Contains(err.Error(), "may have deleted") {
		t.Error(err)
	}
}

func TestALinkThatChangesTheClassIsNotBlamedOnTheKeys(t *testing.T) {
	card, config := tappedCard(), gp.Config{Keys: testKeys()}
	link := apdu.Wrap(card, apdu.Wrapper{Transmit: func(ctx context.Context, next apdu.Transmitter, cmd apdu.Command) (apdu.Response, error) {
		if cmd.CLA == 0x84 {
			cmd.CLA = 0x88
		}
		return next.Transmit(ctx, cmd)
	}})
	if _, err := gp.Open(t.Context(), link, config); !errors.Is(err, apdu.ErrSecurity) || errors.Is(err, gp.ErrWrongKeys) {
		t.Error(err)
	}
	if _, err := gp.Open(t.Context(), link, config); card.count(apdu.InsInitializeUpdate) != 1 {
		t.Errorf("a second attempt: %v", err)
	}
}
