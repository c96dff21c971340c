package control_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"testing"
	"testing/synctest"
	"time"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/internal/testrig/wwantest"
	"github.com/uicc/uicc/reader"
	"github.com/uicc/uicc/virtual"
)

// work opens a connection, uses two channels, and closes only the connection.
func work(ctx context.Context, p protocol, m *wwantest.Modem) (err error) {
	conn, err := p.connect(ctx, m.Dial())
	if err != nil {
		return err
	}
	defer conn.Close()
	channel, err := apdu.OpenChannel(ctx, conn)
	if err != nil {
		return err
	}
	return errors.Join(readIMSI(ctx, channel), readIMSI(ctx, conn))
}

// atEachRequest runs work once for each request that it makes, with trouble at that request.
func atEachRequest(t *testing.T, trouble func(r wwantest.Request, cancel func()) *wwantest.Refusal) {
	inBubble(t, func(t *testing.T, p protocol) {
		failures := 0
		for at := 1; ; at++ {
			ctx, cancel := context.WithCancel(t.Context())
			m, seen := p.simulate(newCard(), quirks{}), 0
			m.Intercept(func(r wwantest.Request) *wwantest.Refusal {
				if seen++; seen == at {
					return trouble(r, cancel)
				}
				return nil
			})
			err := work(ctx, p, m)
			cancel()
			time.Sleep(time.Minute) // for the modem to finish
			synctest.Wait()
			if held := m.Held(); held != "" {
				t.Errorf("after trouble at request %d (%v), not given back: %s", at, err, held)
			}
			if seen < at {
				check(t, err)
				break
			} else if err != nil {
				failures++
			}
		}
		if failures < 10 {
			t.Errorf("only %d runs failed", failures)
		}
	})
}

func TestCancellationGivesAllBack(t *testing.T) {
	atEachRequest(t, func(_ wwantest.Request, cancel func()) *wwantest.Refusal {
		cancel()
		time.Sleep(time.Second) // the request is served after the caller has gone
		return nil
	})
}

func TestTimeoutGivesAllBack(t *testing.T) {
	atEachRequest(t, func(r wwantest.Request, _ func()) *wwantest.Refusal {
		if !givesBack(r) {
			time.Sleep(21 * time.Second)
		}
		return nil
	})
}

func TestRefusalGivesAllBack(t *testing.T) {
	atEachRequest(t, func(r wwantest.Request, _ func()) *wwantest.Refusal {
		switch {
		case givesBack(r):
			return nil
		case r.ID&^wwantest.Control < 0x20:
			return &wwantest.Refusal{Code: 1} // MBIM's "busy"
		}
		return &wwantest.Refusal{Code: 52} // QMI's "not ready"
	})
}

func givesBack(r wwantest.Request) bool {
	return r.ID == wwantest.QMICloseChannel || r.ID == wwantest.QMIRelease || r.ID == wwantest.MBIMCloseChannel || r.ID == wwantest.MBIMClose
}

// A program that goes on after a cancellation must not run out of channels.
func TestLateChannelIsClosedAtTheNextCommand(t *testing.T) {
	inBubble(t, func(t *testing.T, p protocol) {
		for _, slow := range []uint32{p.openChannel, p.sendAPDU} {
			conn, m := p.start(t, newCard(), quirks{})
			ctx, cancel := context.WithCancel(t.Context())
			m.Intercept(func(r wwantest.Request) *wwantest.Refusal {
				if r.ID == slow && ctx.Err() == nil {
					cancel()
					time.Sleep(time.Second)
				}
				return nil
			})
			_, err := apdu.OpenChannel(ctx, conn)
			expectError(t, err, context.Canceled)
			time.Sleep(2 * time.Second)
			check(t, readIMSI(t.Context(), conn))
			if open := m.Channels(); len(open) != 1 {
				t.Errorf("channels %v are open", open)
			}
		}
	})
}

// After a link error, a LogicalChannel takes itself for closed, and its Close sends nothing.
func TestChannelsDoNotRunOutAfterErrors(t *testing.T) {
	inBubble(t, func(t *testing.T, p protocol) {
		conn, m := p.start(t, newCard(), quirks{})
		for range 5 {
			channel, err := apdu.OpenChannel(t.Context(), conn)
			check(t, err)
			m.Intercept(func(wwantest.Request) *wwantest.Refusal {
				m.Intercept(nil)
				time.Sleep(25 * time.Second)
				return nil
			})
			_, err = send(t, channel, "80F2000C")
			expectError(t, err, reader.ErrTimeout)
			check(t, channel.Close(t.Context()))
		}
		// A channel that is still in use stays.
		expectStatus(t, conn, "81F2000C", apdu.StatusOK)
		if next := expectStatus(t, conn, "0070000001", apdu.StatusOK); next[0] != 2 {
			t.Errorf("channel %d was opened", next[0])
		}
	})
}

func TestLateReplyIsNotTakenForTheNext(t *testing.T) {
	inBubble(t, func(t *testing.T, p protocol) {
		conn, m := p.start(t, newCard(), quirks{})
		m.Intercept(func(wwantest.Request) *wwantest.Refusal {
			m.Intercept(nil)
			time.Sleep(25 * time.Second)
			return nil
		})
		_, err := send(t, conn, "00A4000C022F77")
		expectError(t, err, reader.ErrTimeout)
		expectStatus(t, conn, "00A4000C022FE2", apdu.StatusOK)
	})
}

// A write that its caller has given up must not go out when the modem reads again.
func TestAbandonedCommandIsNotSentLater(t *testing.T) {
	inBubble(t, func(t *testing.T, p protocol) {
		card := newCard()
		conn, m := p.start(t, card, quirks{})
		writes := card.Inject(virtual.Fault{Match: virtual.Instruction(apdu.InsUpdateBinary)})
		m.Intercept(func(wwantest.Request) *wwantest.Refusal {
			m.Intercept(nil)
			time.Sleep(70 * time.Second)
			return nil
		})
		for _, command := range []string{"80F2000C", "80F2000C", "00D6000001FF"} {
			_, err := send(t, conn, command)
			expectError(t, err, reader.ErrTimeout)
		}
		check(t, readIMSI(t.Context(), conn))
		if n := writes.Strikes(); n != 0 {
			t.Errorf("%d writes reached the card", n)
		}
	})
}

func TestReset(t *testing.T) {
	for name, reset := range map[string]func(*wwantest.Modem){
		"announced":          func(m *wwantest.Modem) { m.ResetCard(true, 0) },
		"silent":             func(m *wwantest.Modem) { m.ResetCard(false, 0) },
		"the modem restarts": (*wwantest.Modem).Restart,
		"slow": func(m *wwantest.Modem) {
			m.SetAbsent(true, true)
			time.AfterFunc(3*time.Second, func() { m.SetAbsent(false, true) })
		},
	} {
		for _, first := range []string{"80F2000C", "0070000001", selectISDR} {
			t.Run(name+" "+first[2:4], func(t *testing.T) {
				inBubble(t, func(t *testing.T, p protocol) {
					conn, m := p.start(t, withEcho(t, newCard()), quirks{})
					_, err := apdu.OpenChannel(t.Context(), conn)
					check(t, err)
					reset(m)
					synctest.Wait()
					_, err = send(t, conn, first)
					expectError(t, err, reader.ErrReset)
					storeData(t, conn)
					check(t, readIMSI(t.Context(), conn))
					if open := m.Channels(); len(open) != 1 {
						t.Errorf("channels %v are open", open)
					}
				})
			})
		}
	}
}

// After an announced reset, the numbers of our channels may be another client's.
func TestAnnouncedResetSparesTheChannelsOfOthers(t *testing.T) {
	for _, useAgain := range []bool{true, false} {
		t.Run(fmt.Sprint(useAgain), func(t *testing.T) {
			inBubble(t, func(t *testing.T, p protocol) {
				conn, m := p.start(t, newCard(), quirks{})
				m.ResetCard(true, 1)
				synctest.Wait()
				before := len(m.Frames())
				if useAgain {
					_, err := send(t, conn, "00D6000001FF")
					expectError(t, err, reader.ErrReset)
				}
				check(t, conn.Close())
				for _, f := range m.Frames()[before:] {
					isQMIOnCard := p.name == "qmi" && f.Bytes[4] != 0
					namesMBIMChannel := p.name == "mbim" && len(f.Bytes) > 48 && f.Bytes[48] != 0
					if f.ToModem && (isQMIOnCard || namesMBIMChannel) {
						t.Errorf("sent %X", f.Bytes)
					}
				}
			})
		})
	}
}

// That is what a profile switch does to the command that asks for it.
func TestResetEndsTheWaitForAReply(t *testing.T) {
	inBubble(t, func(t *testing.T, p protocol) {
		conn, m := p.start(t, newCard(), quirks{})
		m.Intercept(func(wwantest.Request) *wwantest.Refusal {
			m.Intercept(nil)
			m.ResetCard(true, 0)
			time.Sleep(5 * time.Second)
			return nil
		})
		began := time.Now()
		_, err := send(t, conn, "80F2000C")
		if expectError(t, err, reader.ErrReset); time.Since(began) > 0 {
			t.Error("it waited for the reply")
		}
		check(t, readIMSI(t.Context(), conn))
	})
}

func TestCardThatStaysAway(t *testing.T) {
	inBubble(t, func(t *testing.T, p protocol) {
		conn, m := p.start(t, newCard(), quirks{})
		m.SetAbsent(true, true)
		synctest.Wait()
		expectError(t, readIMSI(t.Context(), conn), reader.ErrReset)
		expectError(t, readIMSI(t.Context(), conn), map[string]error{"qmi": reader.ErrNoCard, "mbim": reader.ErrBusy}[p.name])
		m.SetAbsent(false, true)
		check(t, readIMSI(t.Context(), conn))
	})
}

func TestCardStatusInAnError(t *testing.T) {
	inBubble(t, func(t *testing.T, p protocol) {
		conn, m := p.start(t, newCard(), quirks{})
		for id, command := range map[uint32]string{p.sendAPDU: "002000010831323334FFFFFFFF", p.openChannel: selectISDR} {
			m.Refuse(id, wwantest.Refusal{Code: p.denied, SW: []byte{0x69, 0x84}})
			expectStatus(t, conn, command, 0x6984)
		}
		// A modem that fails after the card has said 9000 has lost the response.
		m.Intercept(func(r wwantest.Request) *wwantest.Refusal {
			if len(r.Data) > 1 && apdu.Instruction(r.Data[1]) == apdu.InsReadBinary {
				return &wwantest.Refusal{Code: p.denied, SW: []byte{0x90, 0x00}}
			}
			return nil
		})
		_, err := send(t, conn, "00B0000001")
		expectError(t, err, reader.ErrUnsupported)
	})
}

func TestDeviceThatIsNoModem(t *testing.T) {
	inBubble(t, func(t *testing.T, p protocol) {
		ours, theirs := net.Pipe()
		go io.Copy(io.Discard, theirs)
		go theirs.Write([]byte("\r\n+CREG: 1\r\n\r\nERROR\r\n"))
		_, err := p.connect(t.Context(), ours)
		expectError(t, err, reader.ErrTimeout)
		_, err = theirs.Write([]byte{0})
		expectError(t, err, io.ErrClosedPipe)
	})
}
