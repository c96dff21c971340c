package control_test

import (
	"io"
	"net"
	"strings"
	"testing"

	"github.com/uicc/uicc/internal/testrig/modemtest"
	"github.com/uicc/uicc/internal/testrig/wwantest"
	"github.com/uicc/uicc/reader"
)

const wrongDeviceHint = "not its AT port or another?"

func TestWrongDeviceIsBlamed(t *testing.T) {
	inBubble(t, func(t *testing.T, p protocol) {
		empty, far := net.Pipe()
		far.Close()
		for want, device := range map[error]io.ReadWriteCloser{
			reader.ErrTimeout: modemtest.New(newCard(), modemtest.Quirks{CSIM: true, Echo: true}).Dial(),
			reader.ErrRemoved: empty,
		} {
			_, err := p.connect(t.Context(), device)
			if expectError(t, err, want); !strings.Contains(err.Error(), wrongDeviceHint) {
				t.Errorf("no hint in %q", err)
			}
		}
	})
}

func TestModemThatFallsSilentIsNotCalledTheWrongDevice(t *testing.T) {
	inBubble(t, func(t *testing.T, p protocol) {
		m, wake := p.simulate(newCard(), quirks{}), make(chan struct{})
		defer close(wake)
		m.Intercept(func(r wwantest.Request) *wwantest.Refusal {
			if r.ID == p.openChannel {
				<-wake
			}
			return nil
		})
		_, err := p.connect(t.Context(), m.Dial())
		if expectError(t, err, reader.ErrTimeout); strings.Contains(err.Error(), wrongDeviceHint) {
			t.Errorf("got %q", err)
		}
	})
}
