package euicc

import (
	"context"
	"fmt"
	"slices"

	"github.com/uicc/uicc/internal/calls/callerr"
	"github.com/uicc/uicc/internal/wire/es10"
	"github.com/uicc/uicc/tlv"
)

// A Notification is news for an operator's server, which the card keeps until it is removed.
type Notification struct {
	// Sequence identifies the notification on its card.
	Sequence int   `json:"sequence"`
	Event    Event `json:"event"`
	// ICCID is that of the profile, if the card tells it.
	ICCID string `json:"iccid"`
	// Address is the server's. It is the card's text, and may hold control characters.
	Address string `json:"address"`

	codedSequence string
}

// An Event is what happened to a profile. One that has no name is the number of its bit.
type Event string

// The events.
const (
	EventInstall Event = "install"
	EventEnable  Event = "enable"
	EventDisable Event = "disable"
	EventDelete  Event = "delete"
)

// Notifications lists the notifications that wait on the card.
func (c *Card) Notifications(ctx context.Context) ([]Notification, error) {
	return ask(ctx, c, "list the notifications", (*session).notifications)
}

func (s *session) notifications(ctx context.Context) ([]Notification, error) {
	content, err := s.call(ctx, es10.ListNotification, nil)
	if err != nil {
		return nil, err
	}
	return parseList(content, es10.TagNotification, parseNotification)
}

func parseNotification(f fields) (n Notification, _ error) {
	var ok bool
	if n.Sequence, ok = es10.Integer(f[es10.TagSequence]); !ok {
		return n, callerr.BadResponse("a notification has no sequence number below 2^31")
	}
	if bits := es10.Bits(f[es10.TagEvent]); len(bits) > 0 {
		n.Event = nameOf(bits[0], EventInstall, EventEnable, EventDisable, EventDelete)
	}
	n.ICCID, n.Address, n.codedSequence = es10.ICCID(f[es10.TagICCID]), string(f[es10.TagAddress]), string(f[es10.TagSequence])
	return n, nil
}

// RemoveNotification takes a notification off the card, and returns what it was. Unless
// another program has delivered it, the operator never gets it.
func (c *Card) RemoveNotification(ctx context.Context, sequence int) (Notification, error) {
	var target Notification
	isListed := func(ctx context.Context, s *session) (bool, error) {
		list, err := s.notifications(ctx)
		i := slices.IndexFunc(list, func(n Notification) bool { return n.Sequence == sequence })
		if i >= 0 {
			target = list[i]
		}
		return i >= 0, err
	}
	err := c.apply(ctx, &change{
		function: es10.RemoveNotification,
		prepare: func(ctx context.Context, s *session) ([]byte, error) {
			listed, err := isListed(ctx, s)
			if err == nil && !listed {
				err = ErrNotFound
			}
			return tlv.Append(nil, es10.TagSequence, []byte(target.codedSequence)), err
		},
		shows: func(ctx context.Context, s *session) (bool, error) {
			listed, err := isListed(ctx, s)
			return err == nil && !listed, err
		},
	})
	if err != nil {
		return Notification{}, fmt.Errorf("remove the notification %d: %w", sequence, err)
	}
	return target, nil
}
