package mbim

import "github.com/uicc/uicc/reader/internal/control"

// A receiver joins fragments, and picks replies and the news of the card from what the
// modem sends.
type receiver struct {
	reply, indication assembly
	cardDown          bool
}

func (*receiver) FrameSize(header []byte) int {
	kind, size := block(header).number(0), block(header).number(1)
	if kind < fromModem|typeOpen || kind > typeError && kind != typeIndication || size > control.MaxMessage {
		return 0
	}
	return int(size)
}

func (r *receiver) Receive(frame []byte) control.Arrival {
	message, whole := block(frame), true
	switch message.number(0) {
	case typeIndication:
		message, whole = r.indication.add(frame)
		return control.Arrival{Reset: whole && r.announcesReset(message)}
	case fromModem | typeCommand:
		if message, whole = r.reply.add(frame); !whole {
			return control.Arrival{}
		}
	}
	return control.Arrival{Key: uint64(block(frame).number(2)), Reply: message}
}

// announcesReset reports an indication that the card, which was in use, no longer is.
func (r *receiver) announcesReset(indication block) bool {
	const notInitialised, notInserted, badCard, failure = 0, 2, 3, 4
	body, ok := subscriberReady.body(indication[min(len(indication), fragmentHeaderLen):])
	if !ok || len(body) < 8 {
		return false
	}
	state, wasDown := body.number(1), r.cardDown // the length of the information comes first
	r.cardDown = state == notInitialised || state == notInserted || state == badCard || state == failure
	return r.cardDown && !wasDown
}

// An assembly is a message of which some fragments have come.
type assembly struct {
	message block // with the header of the first
	next    uint32
}

// add takes in a fragment. When that ends a message, it returns the message, which is nil
// if its fragments were out of order or too long.
func (a *assembly) add(frame block) (message block, ended bool) {
	const transactionAt, totalAt, indexAt = 2, 3, 4
	total, index := frame.number(totalAt), frame.number(indexAt)
	switch {
	case len(frame) < fragmentHeaderLen || index >= total:
		return nil, true
	case total == 1:
		return frame, true
	case index == 0:
		*a = assembly{message: frame, next: 1}
		return nil, false
	case frame.number(transactionAt) != a.message.number(transactionAt):
		return nil, true
	case index != a.next || total != a.message.number(totalAt) || len(a.message)+len(frame) > control.MaxMessage:
		*a = assembly{}
		return nil, true
	}
	a.message = append(a.message, frame[fragmentHeaderLen:]...)
	if a.next++; a.next < total {
		return nil, false
	}
	message, *a = a.message, assembly{}
	return message, true
}
