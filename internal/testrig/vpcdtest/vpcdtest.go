// Package vpcdtest joins both ends of vpcd, for tests.
package vpcdtest

import (
	"context"
	"sync"
	"testing"

	"github.com/uicc/uicc/reader"
	"github.com/uicc/uicc/reader/readertest"
	"github.com/uicc/uicc/reader/vpcd"
)

// Connect is a readertest.Link's Connect that goes over vpcd on the loopback interface.
func Connect(t *testing.T, card *readertest.Card) (conn *reader.Conn, unplug func()) {
	l, err := vpcd.Listen(t.Context(), "127.0.0.1:0", vpcd.Options{Timeout: card.Timeout})
	if err != nil {
		t.Fatal(err)
	}
	defer l.Close()
	plugged, pull := context.WithCancel(context.Background())
	var serving sync.WaitGroup
	serving.Go(func() { _ = vpcd.Serve(plugged, l.Addr(), reader.New(card), vpcd.Options{}) }) // the other end sees a failure
	unplug = func() {
		pull()
		serving.Wait()
	}
	t.Cleanup(unplug)
	if conn, err = l.Accept(t.Context()); err != nil {
		t.Fatal(err)
	}
	return conn, unplug
}
