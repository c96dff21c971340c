package pcsc_test

import (
	"testing"
	"time"

	"github.com/uicc/uicc/internal/testrig/pcscdtest"
	"github.com/uicc/uicc/reader/pcsc"
	"github.com/uicc/uicc/reader/readerspec"
	"github.com/uicc/uicc/usim"
)

// Windows connects to each new card for a moment, which PC/SC shows as SCARD_STATE_INUSE.
func TestAnotherProgramLooksAtTheCard(t *testing.T) {
	t.Parallel()
	pcscdtest.Run(t, func(t *testing.T, d *pcscdtest.Daemon) {
		d.Insert(t, 0, newCard())
		brief := open(t, "", pcsc.Options{Shared: true})
		time.AfterFunc(300*time.Millisecond, func() { brief.Close() })
		conn := open(t, "", pcsc.Options{})
		readIMSI(t, usim.New(conn))
		must(t, conn.Close())

		// A run of cards outwaits a program that stays longer than Open waits.
		lasting := open(t, "", pcsc.Options{Shared: true})
		spec, err := readerspec.Parse("pcsc,protocol=t0")
		must(t, err)
		conn, err = spec.Cards(readerspec.Options{Waiting: func(why readerspec.Wait, _ string) {
			if why == readerspec.WaitRelease {
				lasting.Close()
			}
		}})(t.Context())
		must(t, err)
		readIMSI(t, usim.New(conn))
		must(t, conn.Close())

		if conn, err = readerspec.Open(t.Context(), "pcsc:0,protocol=t1", readerspec.Options{}); err == nil {
			conn.Close()
			t.Error("a card that has only T=0 opened with protocol=t1")
		}
	})
}
