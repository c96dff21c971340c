package wwan_test

import (
	"context"
	"errors"
	"fmt"

	"github.com/uicc/uicc/internal/testrig/wwantest"
	"github.com/uicc/uicc/reader"
	"github.com/uicc/uicc/reader/mbim"
	"github.com/uicc/uicc/reader/wwan"
	"github.com/uicc/uicc/virtual"
)

func ExampleCommandError() {
	// A simulated modem that allows no channel.
	modem := wwantest.MBIM(virtual.New(virtual.Options{}), wwantest.Quirks{})
	modem.Refuse(wwantest.MBIMOpenChannel, wwantest.Refusal{Code: 28})

	_, err := mbim.New(context.Background(), modem.Dial(), mbim.Options{})
	if refusal, ok := errors.AsType[*wwan.CommandError](err); ok {
		fmt.Println(refusal)
		fmt.Println(refusal.Code, errors.Is(err, reader.ErrUnsupported))
	}
	// Output:
	// the modem refused Open Channel: operation not allowed (MBIM status 28)
	// 28 true
}
