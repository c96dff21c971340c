package main

import (
	"context"
	"sync/atomic"

	"github.com/uicc/uicc/provision"
	"github.com/uicc/uicc/usim/ef"
)

// A batchLine is the progress line of a batch, which all its readers share.
type batchLine struct {
	*progress
	batch *provision.Batch
	rows  int
	left  atomic.Int64 // rows, as of the last card
	// replacesList says that a card that is done needs no line of its own. A real card
	// keeps it: its operator acts on it.
	replacesList bool
}

func (l *batchLine) start(ctx context.Context, a *app, batch *provision.Batch, rows int, rehearsal bool) {
	if isPipe(a.stdout.w) { // a program such as tee would print over the line
		return
	}
	verb := "Provisioning"
	if rehearsal {
		verb = "Rehearsing"
	}
	l.progress, l.batch, l.rows = a.startProgress(ctx, verb), batch, rows
	l.replacesList = l.progress != nil && rehearsal && isTerminal(a.stdout.w) && !a.json
	l.showCard("")
}

func (l *batchLine) showCard(verdict string) {
	if l.progress != nil {
		l.left.Store(int64(l.batch.Left()))
		l.showDetail(verdict)
	}
}

func (l *batchLine) showFile(p provision.Progress) {
	if l.progress != nil && !l.replacesList {
		l.showDetail("writing " + ef.Name(p.Path))
	}
}

func (l *batchLine) showDetail(detail string) { l.show(l.rows-int(l.left.Load()), l.rows, detail) }
