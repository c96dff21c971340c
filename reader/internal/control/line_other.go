//go:build !linux

package control

import (
	"fmt"
	"io"

	"github.com/uicc/uicc/reader"
	"github.com/uicc/uicc/reader/wwan"
)

func checkSystem(protocol wwan.Protocol) error {
	return fmt.Errorf("%w: only Linux has %s devices, so use the modem's AT port", reader.ErrUnsupported, protocol)
}

func dialProxy(string, bool) (io.ReadWriteCloser, error) { return nil, reader.ErrUnsupported }

func openDevice(string) (io.ReadWriteCloser, int, error) { return nil, 0, reader.ErrUnsupported }
