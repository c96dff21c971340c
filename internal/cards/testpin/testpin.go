// Package testpin has the PINs that stand in for those which a card image lacks. Package
// virtual publishes their values.
package testpin

import (
	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/cardimage"
	"github.com/uicc/uicc/fcp"
)

// The tries of a PIN and of its unblock key, unless an image says otherwise.
const (
	Tries        = 3
	UnblockTries = 10
)

// ValidKey reports whether key is coded as in TS 102 221, table 11.15.
func ValidKey(key apdu.KeyRef) bool {
	const rfu, number = 0x60, 0x1F
	return key&rfu == 0 && key&number != 0
}

// Of returns a key with its test value.
func Of(key apdu.KeyRef) cardimage.PIN {
	value, puk := "1234", "12345678"
	switch {
	case key.IsADM():
		value, puk = "88888888", ""
	case key == apdu.UniversalPIN:
		value, puk = "9999", "99999999"
	case key.IsLocal():
		value, puk = "5678", "87654321"
	}
	return cardimage.PIN{Key: key, Value: cardimage.NewSecret([]byte(value)), PUK: cardimage.NewSecret([]byte(puk))}
}

// In returns a key with its test value, in the state that a directory gives it.
func In(dir *fcp.FCP, s fcp.PINStatus) cardimage.PIN {
	const lastApplicationPIN = 0x08
	universal, _ := dir.PIN(apdu.UniversalPIN)
	p := Of(s.Key)
	p.Disabled = !s.Enabled
	p.UseUniversal = p.Disabled && s.Key <= lastApplicationPIN && universal.Usage == fcp.Use
	return p
}
