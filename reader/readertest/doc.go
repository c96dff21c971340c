// Package readertest is the test that every driver passes, so that yours can too.
//
// Write the far end of your link: something that takes what your driver sends, and
// gives it to a [Card]. Then hand [Run] a function that joins the two:
//
//	func TestDriver(t *testing.T) {
//		readertest.Run(t, readertest.Link{
//			Connect: func(t *testing.T, card *readertest.Card) (*reader.Conn, func()) {
//				device := startSimulatedDevice(t, card)
//				conn, err := mydriver.Open(t.Context(), device.Addr(), card.Timeout)
//				if err != nil {
//					t.Fatal(err)
//				}
//				return conn, device.Unplug
//			},
//		})
//	}
//
// Run checks the ATR, reads and writes, logical channels, resets and concurrent use.
// It checks that a timeout, a cancelled context, Close and a pulled cable each end a
// wait with the right error of package reader, that a late reply is never taken for
// the next, and that no goroutine is left behind.
package readertest
