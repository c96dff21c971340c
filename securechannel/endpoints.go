package securechannel

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/internal/secure/scwire"
)

// A Discovery is a card's answer to [RetrieveEndpoints].
type Discovery struct {
	UICC      []byte // UICC_ID: the ICCID as EF.ICCID holds it
	Endpoints []Endpoint
}

// An Endpoint is where a secure channel can end in a card (TS 102 221,
// 11.1.20.2.2). The bytes are as the card gives them; the methods read them.
type Endpoint struct {
	AID          apdu.AID
	Type         byte // 01 platform, 02 application
	Transports   byte // 01 APDU, 02 USB IP, 04 BIP IP
	ChannelTypes byte // 01 TLS, 02 IPsec, 04 Secured APDU, 80 required
	Agreements   Agreement
	MaxContainer int
	Port         uint16 // for TLS, else FFFF
}

// Usable reports whether e takes Secured APDU, application to application.
func (e Endpoint) Usable() bool { return e.Type == scwire.ApplicationLevel && e.takesSecuredAPDU() }

// Platform reports whether e takes Secured APDU, platform to platform.
func (e Endpoint) Platform() bool { return e.Type == scwire.PlatformLevel && e.takesSecuredAPDU() }

func (e Endpoint) takesSecuredAPDU() bool {
	return e.Transports&scwire.ViaAPDU != 0 && e.ChannelTypes&scwire.SecuredAPDU != 0
}

// Required reports whether the endpoint takes no command in the clear.
func (e Endpoint) Required() bool { return e.ChannelTypes&scwire.Required != 0 }

// RetrieveEndpoints asks a card for its endpoints, of which it may have none. If
// the card has no secure channel at all, the error matches apdu.ErrNotSupported.
func RetrieveEndpoints(ctx context.Context, t apdu.Transmitter) (d Discovery, err error) {
	defer doing("retrieve the secure channel endpoints", &err)
	var (
		answered bool
		infos    [][]byte
	)
	read := func(r *scwire.Template) {
		answered = !r.Empty()
		d.UICC, infos = r.Value(scwire.TagCardID, 1, scwire.MaxField), r.All(scwire.TagEndpoint)
	}
	// TS 103 484-2 starts with an empty command, TS 102 221 with the response.
	err = manage(ctx, t, Manage{Block: FirstCommand}, read)
	if _, refused := errors.AsType[apdu.Status](err); refused || !answered && errors.Is(err, ErrProtocol) {
		err = manage(ctx, t, Manage{Block: FirstResponse}, read)
	}
	if err != nil {
		return Discovery{}, err
	}
	for _, info := range infos {
		const maxAID = 16
		if len(info) < scwire.EndpointHeader || len(info) > scwire.EndpointHeader+maxAID {
			return Discovery{}, because(ErrProtocol, "an endpoint cannot have %d bytes", len(info))
		}
		d.Endpoints = append(d.Endpoints, Endpoint{
			Type: info[0], Transports: info[1], ChannelTypes: info[2], Agreements: Agreement(info[3]),
			MaxContainer: int(info[4]), Port: binary.BigEndian.Uint16(info[5:]),
			AID: bytes.Clone(info[scwire.EndpointHeader:]),
		})
	}
	return d, nil
}

// Find returns the usable endpoint with an AID, or else the first whose AID
// starts with it. With no AID that is the first of all.
func (d Discovery) Find(aid apdu.AID) (Endpoint, error) {
	var usable []apdu.AID
	for _, match := range []func(a, b []byte) bool{bytes.Equal, bytes.HasPrefix} {
		usable = nil
		for _, e := range d.Endpoints {
			if !e.Usable() {
				continue
			}
			if match(e.AID, aid) {
				return e, nil
			}
			usable = append(usable, e.AID)
		}
	}
	if len(usable) == 0 {
		return Endpoint{}, because(ErrNoEndpoint, "the card has none for Secured APDU, application to application")
	}
	return Endpoint{}, because(ErrNoEndpoint, "%v is not among %v", aid, usable)
}
