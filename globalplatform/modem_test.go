package globalplatform_test

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/uicc/uicc/apdu"
	gp "github.com/uicc/uicc/globalplatform"
	"github.com/uicc/uicc/internal/testrig/modemtest"
	"github.com/uicc/uicc/internal/testrig/wwantest"
	"github.com/uicc/uicc/reader"
	"github.com/uicc/uicc/reader/mbim"
	"github.com/uicc/uicc/reader/modem"
	"github.com/uicc/uicc/reader/qmi"
	"github.com/uicc/uicc/securechannel"
	"github.com/uicc/uicc/virtual"
)

// A busyCard has 20 channels, of which a modem has taken some. It notes the class of each instruction.
type busyCard struct {
	*virtual.Card
	classes map[apdu.Instruction]apdu.Class
}

func newBusyCard(ctx context.Context, taken int) *busyCard {
	c := &busyCard{virtual.New(virtual.Options{}), map[apdu.Instruction]apdu.Class{}}
	must(c.Exchange(ctx, h("80AA000004A9028100")))
	for range taken {
		must(c.Exchange(ctx, h("0070000001")))
	}
	return c
}

func (c *busyCard) Exchange(ctx context.Context, command []byte) ([]byte, error) {
	c.classes[apdu.Instruction(command[1])] = apdu.Class(command[0])
	return c.Card.Exchange(ctx, command)
}

// Either the card's channel is above 3, or also the one that the caller sees.
func TestHighChannelsThroughModems(t *testing.T) {
	at := func(quirks modemtest.Quirks) func(reader.Driver) (*reader.Conn, error) {
		return func(card reader.Driver) (*reader.Conn, error) {
			return modem.New(t.Context(), modemtest.New(card, quirks).Dial(), modem.Options{})
		}
	}
	for name, connect := range map[string]func(reader.Driver) (*reader.Conn, error){
		"CSIM": at(modemtest.Quirks{CSIM: true}),
		"CGLA": at(modemtest.Quirks{CGLA: true}),
		"QMI": func(card reader.Driver) (*reader.Conn, error) {
			return qmi.New(t.Context(), wwantest.QMI(card, wwantest.Quirks{}).Dial(), qmi.Options{})
		},
	} {
		for _, opened := range []int{0, 1, 4} {
			t.Run(fmt.Sprint(name, "/", opened), func(t *testing.T) {
				card := newBusyCard(t.Context(), 3)
				conn := must(connect(card))
				defer conn.Close()
				var channel apdu.Transmitter = conn
				for range opened {
					channel = must(apdu.OpenChannel(t.Context(), conn))
				}
				must(open(t, channel, gp.Config{}).List(t.Context()))
				if class := card.classes[apdu.InsExternalAuthenticate]; class&0xF0 != 0xE0 {
					t.Errorf("the card got class %02X", byte(class))
				}
			})
		}
	}
}

func TestMBIMCostsNoAttempt(t *testing.T) {
	card := newBusyCard(t.Context(), 0)
	conn := must(mbim.New(t.Context(), wwantest.MBIM(card, wwantest.Quirks{}).Dial(), mbim.Options{}))
	defer conn.Close()
	must(gp.ReadInfo(t.Context(), conn, nil))
	_, err := gp.Open(t.Context(), conn, gp.Config{Keys: testKeys()})
	if _, tried := card.classes[apdu.InsInitializeUpdate]; tried || !errors.Is(err, errors.ErrUnsupported) || !strings.Contains(err.Error(), "no attempt") {
		t.Errorf("tried: %t, %v", tried, err)
	}
}

func TestHighChannelsInsideSecureChannels(t *testing.T) {
	for _, kind := range []securechannel.Kind{securechannel.Automatic, securechannel.Platform} {
		config := securechannel.Config{Key: must(securechannel.ParseKey(virtual.TestPSK)), Kind: kind}
		secured := must(securechannel.Open(t.Context(), reader.New(newBusyCard(t.Context(), 3)), config))
		err := gp.OnSpareChannel(t.Context(), secured, func(channel apdu.Transmitter) error {
			if number := apdu.LinkOf(channel).Channel; number != 4 {
				t.Errorf("%v: on channel %d", kind, number)
			}
			_, err := open(t, channel, gp.Config{}).List(t.Context())
			return err
		})
		if err != nil {
			t.Errorf("%v: %v", kind, err)
		}
	}
}
