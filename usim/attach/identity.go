package attach

import (
	"context"
	"errors"
	"fmt"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/usim"
	"github.com/uicc/uicc/usim/ef"
	"github.com/uicc/uicc/usim/suci"
)

// The services of EF.UST that bear on the SUCI (TS 31.102, 4.2.8).
const (
	servicePrivacy    = 124
	serviceSUCIByUSIM = 125
	serviceNAI        = 130
)

// An Identity is what a 5G terminal sends for a card.
type Identity struct {
	SUCI suci.SUCI
	// ByCard says that the card has calculated the SUCI, and not the terminal.
	ByCard bool
	// Warnings say why the IMSI is not concealed, and what the card lacks.
	Warnings []string
}

// ReadIdentity gets a card's SUCI as a terminal does (TS 31.102, 5.3.47, 5.3.48 and
// 5.3.51). With services 124 and 125 the card calculates it, in GET IDENTITY. With 124
// alone it is calculated from EF.SUCI_Calc_Info and EF.Routing_Indicator.
//
// Without service 124 or without a key, the SUCI has the null scheme, and so shows the
// IMSI (TS 33.501, 6.12.2). An identity that is no IMSI is an error that matches
// errors.ErrUnsupported.
func ReadIdentity(ctx context.Context, card *usim.Card) (Identity, error) {
	var id Identity
	services, err := usim.Read(ctx, card, ef.UST)
	switch {
	case err != nil:
	case services.Has(serviceNAI):
		err = fmt.Errorf("%w: with service %d, the card's identity is a network access identifier, not an IMSI", errors.ErrUnsupported, serviceNAI)
	case services.Has(servicePrivacy) && services.Has(serviceSUCIByUSIM):
		err = id.askCard(ctx, card)
	default:
		err = id.calculate(ctx, card, services.Has(servicePrivacy))
	}
	if err != nil {
		return Identity{}, err
	}
	return id, nil
}

func (id *Identity) warnf(format string, args ...any) {
	id.Warnings = append(id.Warnings, fmt.Sprintf(format, args...))
}

func (id *Identity) askCard(ctx context.Context, card *usim.Card) error {
	coded, err := card.GetIdentity(ctx, apdu.SUCI)
	if apdu.Refused(err) && !errors.Is(err, apdu.ErrSecurity) {
		return fmt.Errorf("service %d says that the card calculates the SUCI, but it does not: %w", serviceSUCIByUSIM, err)
	} else if err != nil {
		return err
	}
	if id.SUCI, err = suci.ParseBinary(coded); errors.Is(err, errors.ErrUnsupported) {
		return err
	} else if err != nil {
		return fmt.Errorf("%w response to GET IDENTITY: %w", apdu.ErrMalformed, err)
	}
	if id.ByCard = true; id.SUCI.Scheme == suci.Null {
		id.warnf("the IMSI is not concealed: the card uses the null scheme")
	}
	return nil
}

func (id *Identity) calculate(ctx context.Context, card *usim.Card, hasPrivacy bool) error {
	imsi, err := usim.Read(ctx, card, ef.IMSI)
	if err != nil {
		return err
	} else if imsi == "" {
		return errors.New("EF.IMSI is empty, so the card has no identity")
	}
	admin, err := usim.Read(ctx, card, ef.AD)
	if err != nil {
		return err
	} else if admin.MNCLength == 0 {
		return errors.New("EF.AD has no mnc_length, which tells what part of the IMSI to conceal")
	}
	subscriber, key := suci.Subscriber{IMSI: imsi, MNCLength: admin.MNCLength}, suci.PublicKey{}
	if !hasPrivacy {
		id.warnf("the IMSI is not concealed: service %d is off in EF.UST", servicePrivacy)
	} else if subscriber.Routing, err = id.readRouting(ctx, card); err != nil {
		return err
	} else if key, err = id.readKey(ctx, card); err != nil {
		return err
	}
	if id.SUCI, err = suci.Conceal(subscriber, key, nil); err != nil {
		return fmt.Errorf("calculate the SUCI: %w", err)
	}
	return nil
}

func (id *Identity) readRouting(ctx context.Context, card *usim.Card) (string, error) {
	routing, err := usim.Read(ctx, card, ef.RoutingIndicator)
	if routing == "" && (err == nil || isAbsent(err)) {
		id.warnf("the routing indicator is taken to be 0: EF.Routing_Indicator is missing, deactivated or empty")
		return "", nil
	}
	return routing, err
}

func (id *Identity) readKey(ctx context.Context, card *usim.Card) (suci.PublicKey, error) {
	info, err := usim.Read(ctx, card, ef.SUCICalcInfo)
	if isAbsent(err) {
		id.warnf("the IMSI is not concealed: EF.SUCI_Calc_Info is missing or deactivated, although service %d is on", servicePrivacy)
		return suci.PublicKey{}, nil
	} else if err != nil {
		return suci.PublicKey{}, err
	}
	key, err := suci.ChooseKey(info)
	if err != nil {
		return key, fmt.Errorf("EF.SUCI_Calc_Info: %w", err)
	}
	if key.Scheme == suci.Null {
		id.warnf("the IMSI is not concealed: EF.SUCI_Calc_Info prefers the null scheme, or has no key")
	}
	return key, nil
}

func isAbsent(err error) bool {
	return errors.Is(err, apdu.ErrFileNotFound) || errors.Is(err, apdu.ErrDeactivated)
}
