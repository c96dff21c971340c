package virtual

import (
	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/cardimage"
	"github.com/uicc/uicc/internal/cards/testpin"
)

// pinCommand is VERIFY, CHANGE, DISABLE, ENABLE and UNBLOCK PIN (TS 102 221,
// 11.1.9 to 11.1.13). A command that is refused for its form costs no try.
func (c *Card) pinCommand(ch *channel, cmd apdu.Command) apdu.Response {
	const useUniversal = 0x80 | byte(apdu.UniversalPIN) // P1 of DISABLE PIN, table 11.16
	key, length := apdu.KeyRef(cmd.P2), pinLength
	if cmd.INS == apdu.InsChangePIN || cmd.INS == apdu.InsUnblockPIN {
		length = 2 * pinLength
	}
	replace := cmd.INS == apdu.InsDisablePIN && cmd.P1 == useUniversal && key <= lastAppPIN
	asksTries := len(cmd.Data) == 0 && (cmd.INS == apdu.InsVerifyPIN || cmd.INS == apdu.InsUnblockPIN)
	p := c.pin(key, ch.df)
	switch {
	case cmd.P1 != 0 && !replace, !testpin.ValidKey(key):
		return status(apdu.StatusIncorrectP1P2)
	case len(cmd.Data) != length && !asksTries:
		return status(apdu.StatusWrongLength)
	case p == nil, replace && c.pin(apdu.UniversalPIN, ch.df) == nil, cmd.INS == apdu.InsUnblockPIN && p.PUK.Len() == 0:
		return status(apdu.StatusDataNotFound)
	case cmd.INS == apdu.InsUnblockPIN:
		return status(p.unblock(cmd.Data))
	case asksTries:
		return status(statusTriesLeft | apdu.Status(p.triesLeft()))
	case p.triesLeft() == 0:
		return status(apdu.StatusBlocked)
	case p.Disabled && cmd.INS != apdu.InsEnablePIN:
		return status(apdu.StatusDataInvalidated)
	case !p.Disabled && cmd.INS == apdu.InsEnablePIN, cmd.INS == apdu.InsDisablePIN && key.IsADM():
		return status(apdu.StatusConditionsNotSatisfied)
	case !matches(p.Value, cmd.Data[:pinLength]):
		p.Failures++
		p.verified = p.verified && p.triesLeft() > 0
		return status(statusTriesLeft | apdu.Status(p.triesLeft()))
	}
	p.Failures, p.verified = 0, true
	switch cmd.INS {
	case apdu.InsChangePIN:
		p.Value = newPIN(cmd.Data[pinLength:])
	case apdu.InsDisablePIN, apdu.InsEnablePIN:
		p.Disabled, p.UseUniversal = cmd.INS == apdu.InsDisablePIN, replace
	}
	return success(nil)
}

func (p *pin) unblock(data []byte) apdu.Status {
	switch {
	case len(data) == 0:
	case p.PUKFailures == pukTries:
		return apdu.StatusBlocked
	case !matches(p.PUK, data[:pinLength]):
		p.PUKFailures++
	default:
		p.Value, p.Failures, p.PUKFailures = newPIN(data[pinLength:]), 0, 0
		p.Disabled, p.UseUniversal, p.verified = false, false, true
		return apdu.StatusOK
	}
	return statusTriesLeft | apdu.Status(pukTries-p.PUKFailures)
}

// newPIN drops the padding, so that an image shows the digits.
func newPIN(value []byte) cardimage.Secret {
	for len(value) > 1 && value[len(value)-1] == erased {
		value = value[:len(value)-1]
	}
	return cardimage.NewSecret(value)
}
