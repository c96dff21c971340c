package mbim

import (
	"errors"
	"fmt"

	"github.com/uicc/uicc/reader"
	"github.com/uicc/uicc/reader/wwan"
)

const statusNoSupport = 9

// refusal is the error for a reply with an MBIM status.
func refusal(command string, status uint32) error {
	return &wwan.CommandError{Protocol: wwan.MBIM, Command: command, Code: status}
}

// errNotOpened means that the function is closed: it was never opened, the modem has
// restarted, or another program has closed it.
var errNotOpened = fmt.Errorf("%w: the modem's MBIM function is closed", reader.ErrReset)

// functionError returns nil unless the modem has rejected a message as such.
func functionError(name string, reply block) error {
	const notOpened = 5
	if reply.number(0) != typeError {
		return nil
	}
	if code := reply.number(3); code != notOpened {
		return fmt.Errorf("%w: the modem rejected the message %s (MBIM function error %d)", reader.ErrProtocol, name, code)
	}
	return errNotOpened
}

// hasStatus reports a refusal with an MBIM status.
func hasStatus(err error, status uint32) bool {
	e, ok := errors.AsType[*wwan.CommandError](err)
	return ok && e.Code == status
}
