package main

import (
	"bytes"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/internal/tracing/follow"
	"github.com/uicc/uicc/reader"
	"github.com/uicc/uicc/usim/ef"
)

// A cardSelection follows what the card has selected. A raw SELECT starts from
// there, which after a command such as read need not be the working directory.
type cardSelection struct {
	follow.Tracker
	last follow.File // that a command named
}

// watchSelection follows a connection from now on, in place of any other.
func (a *app) watchSelection(conn *reader.Conn) {
	s := new(cardSelection)
	s.Reset()
	conn.Observe(func(e reader.Event) {
		if e.Kind == reader.EventExchange {
			s.last = s.Exchange(e.Command, e.Reply, true).File
		} else if e.Kind == reader.EventReset && e.Err == nil {
			s.Reset()
		}
	})
	a.selection = s
}

// selectsOnBasicChannel reports whether a raw command may change the working directory.
func selectsOnBasicChannel(c apdu.Command) bool {
	return c.INS == apdu.InsSelect && c.CLA.Channel() == apdu.BasicChannel
}

// followRaw moves the working directory as a raw command has moved the card's.
func (a *app) followRaw(c apdu.Command, sw apdu.Status) {
	if a.selection == nil || !selectsOnBasicChannel(c) {
		return
	}
	if !sw.OK() && !sw.Warning() {
		if path, known := a.selection.last.Path(); known {
			a.selectionFailed(path)
		}
		return
	}
	const occurrenceBits = 0x03 // of P2: the last, next or previous application that matches
	dir, known := a.selection.Directory(apdu.BasicChannel)
	switch {
	case !known, c.P1 == byte(apdu.ByAID) && c.P2&occurrenceBits != 0 && bytes.Equal(dir.AID(), c.Data):
		a.dir = workingDir{lost: true}
	case dir.Depth() == 1 && dir.ID()>>8 == 0x7F && ef.ByPath(dir) == nil && c.P1 == byte(apdu.ByID):
		a.enter(apdu.MF(dir.ID())) // beside the application that was current, not in it
	default:
		a.enter(dir)
	}
}
