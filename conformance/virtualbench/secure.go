package virtualbench

import (
	"bytes"
	"context"
	"fmt"
	"slices"

	"github.com/uicc/uicc/cardimage"
	"github.com/uicc/uicc/conformance"
	"github.com/uicc/uicc/securechannel"
	"github.com/uicc/uicc/virtual"
)

// builtin returns the built-in card, with the secure channel that a procedure needs.
func builtin(needs conformance.Needs, opts virtual.Options) (*virtual.Card, error) {
	card := virtual.New(opts)
	if needs.Endpoints == 0 {
		return card, nil
	}
	// They are copies of the test application, told apart by the end of the AID.
	img := card.Image()
	model := img.SecureChannel.Endpoints[0]
	img.SecureChannel.Endpoints = nil
	for i := range min(needs.Endpoints, 0x100) {
		e := model
		e.AID = append(slices.Clone(model.AID[:len(model.AID)-1]), byte(i))
		img.SecureChannel.Endpoints = append(img.SecureChannel.Endpoints, e)
	}
	return virtual.Load(img, opts)
}

// addSecureChannel adds the keys and the dialect of an image's secure channel. The terminal
// takes the identity that the first key asks for.
func addSecureChannel(secrets *conformance.Secrets, img *cardimage.Image) {
	if img.SecureChannel == nil {
		return
	}
	endpoints, config := img.SecureChannel.Endpoints, &secrets.SecureChannel
	config.Dialect, _ = securechannel.ParseDialect(img.SecureChannel.Dialect) // none is the default
	first := slices.IndexFunc(endpoints, func(e cardimage.Endpoint) bool { return len(e.Keys) > 0 })
	if first < 0 {
		return
	}
	config.Identity.Terminal, config.Identity.TerminalApp = endpoints[first].Keys[0].Terminal, endpoints[first].Keys[0].TerminalApp
	if first > 0 {
		config.Identity.UICCApp = endpoints[first].AID
	}
	fits := func(wanted, given []byte) bool { return len(wanted) == 0 || bytes.Equal(wanted, given) }
	config.LookupKey = func(_ context.Context, id securechannel.Identity) (securechannel.Key, error) {
		for _, e := range endpoints {
			for _, k := range e.Keys {
				if bytes.Equal(e.AID, id.UICCApp) && fits(k.Terminal, id.Terminal) && fits(k.TerminalApp, id.TerminalApp) {
					key, err := securechannel.NewKey(k.Value.Bytes())
					key.Agreement = securechannel.Agreement(k.Agreement)
					return key, err
				}
			}
		}
		return securechannel.Key{}, fmt.Errorf("the image has none for the endpoint %v", id.UICCApp)
	}
}
