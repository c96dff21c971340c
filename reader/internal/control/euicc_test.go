package control_test

import (
	"bytes"
	"testing"
	"time"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/euicc"
	"github.com/uicc/uicc/internal/testrig/wwantest"
	"github.com/uicc/uicc/reader"
	"github.com/uicc/uicc/usim"
	"github.com/uicc/uicc/usim/ef"
)

// resetAfterSwitch makes a modem restart its card soon after EnableProfile or DisableProfile.
func resetAfterSwitch(m *wwantest.Modem, announce bool) {
	m.Intercept(func(r wwantest.Request) *wwantest.Refusal {
		if len(r.Data) > 7 && (bytes.HasPrefix(r.Data[5:], []byte{0xBF, 0x31}) || bytes.HasPrefix(r.Data[5:], []byte{0xBF, 0x32})) {
			time.AfterFunc(100*time.Millisecond, func() { m.SetAbsent(true, announce) })
			time.AfterFunc(2*time.Second, func() { m.SetAbsent(false, announce) })
		}
		return nil
	})
}

func TestProfileSwitch(t *testing.T) {
	for name, c := range map[string]struct {
		quirks   quirks
		announce bool
	}{
		"announced":        {quirks{NoSelectName: true}, true},
		"silent":           {quirks{Bare: true}, false},
		"only the ISD-R":   {quirks{NoSelectName: true, RefuseUSIM: 82}, true},
		"one channel left": {quirks{NoSelectName: true, OwnChannels: 2}, true},
	} {
		t.Run(name, func(t *testing.T) {
			inBubble(t, func(t *testing.T, p protocol) {
				ctx := t.Context()
				conn, m := p.start(t, newCard(), c.quirks)
				resetAfterSwitch(m, c.announce)
				chip := euicc.New(conn, euicc.Options{})
				profiles, err := chip.Profiles(ctx)
				check(t, err)
				_, err = chip.Enable(ctx, profiles[1].ICCID, euicc.SwitchOptions{})
				check(t, err)
				iccid, err := usim.Read(ctx, usim.New(conn), ef.ICCID)
				if p.name == "mbim" && c.quirks.RefuseUSIM != 0 { // it has no file access
					expectError(t, err, reader.ErrUnsupported)
				} else if iccid != profiles[1].ICCID {
					t.Errorf("after the switch, the ICCID is %q, %v", iccid, err)
				}
				_, err = chip.Disable(ctx, profiles[1].ICCID, euicc.SwitchOptions{})
				check(t, err)
				check(t, conn.Close())

				conn, err = p.connect(ctx, m.Dial())
				check(t, err)
				defer conn.Close()
				if eid, vacant, err := euicc.New(conn, euicc.Options{}).Vacant(ctx); err != nil || !vacant || len(eid) != 32 {
					t.Errorf("with no profile: %q, %v, %v", eid, vacant, err)
				}
			})
		})
	}
}

// The USIM may take longer to come back than the ISD-R.
func TestUSIMThatComesLate(t *testing.T) {
	inBubble(t, func(t *testing.T, p protocol) {
		m := p.simulate(newCard(), quirks{Bare: true})
		m.Intercept(func(r wwantest.Request) *wwantest.Refusal {
			if r.ID == p.openChannel && r.Data[4] == 0x87 {
				return &wwantest.Refusal{Code: p.denied, SW: []byte{0x6A, 0x82}}
			}
			return nil
		})
		conn, err := p.connect(t.Context(), m.Dial())
		check(t, err)
		defer conn.Close()
		expectStatus(t, conn, "00A4080C022FE2", apdu.StatusFileNotFound)
		expectStatus(t, conn, selectISDR, apdu.StatusOK)
		channel, err := apdu.OpenChannel(t.Context(), conn)
		check(t, err)
		m.Intercept(nil)
		expectStatus(t, channel, "00A4080C022FE2", apdu.StatusOK)
	})
}
