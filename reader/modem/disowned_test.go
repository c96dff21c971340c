package modem_test

import (
	"context"
	"errors"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/internal/testrig/modemtest"
	"github.com/uicc/uicc/reader"
	"github.com/uicc/uicc/virtual"
)

var modesWithChannels = []string{"all three", "+CSIM, basic, locked", "+CGLA"}

// faltering opens a modem that gives *fault in place of each answer, unless that is nil.
func faltering(t *testing.T, kind string, fault **string) *reader.Conn {
	q := modems[kind].quirks
	q.Intercept = func(string, func() string) (string, bool) {
		if *fault == nil {
			return "", false
		}
		return **fault, true
	}
	conn, _ := open(t, virtual.New(virtual.Options{}), q, modems[kind].opts)
	return conn
}

func askStatus(ctx context.Context, t apdu.Transmitter) error {
	_, err := apdu.Send(ctx, t, apdu.GetStatus{Reply: apdu.ReplyNothing})
	return err
}

// The card has three logical channels, so a daemon that lost one each round would soon have none.
func TestFailuresExhaustNoChannels(t *testing.T) {
	for name, c := range map[string]struct {
		answer   string
		deadline time.Duration
		want     error
	}{
		"timeout":  {"", time.Hour, reader.ErrTimeout},
		"deadline": {"", time.Second, context.DeadlineExceeded},
		"busy":     {modemtest.Lines("+CME ERROR: 14"), time.Hour, reader.ErrBusy},
	} {
		for _, kind := range modesWithChannels {
			t.Run(name+" "+kind, func(t *testing.T) {
				synctest.Test(t, func(t *testing.T) {
					within := func() context.Context {
						ctx, cancel := context.WithTimeout(t.Context(), c.deadline)
						t.Cleanup(cancel)
						return ctx
					}
					var fault *string
					conn := faltering(t, kind, &fault)
					for range 5 {
						channel, err := apdu.OpenChannel(t.Context(), conn)
						must(t, err)
						fault = &c.answer
						if err := askStatus(within(), channel); !errors.Is(err, c.want) {
							t.Fatalf("got %v, want %v", err, c.want)
						}
						_ = channel.Close(within())
						if _, err := apdu.OpenChannel(within(), conn); err == nil {
							t.Fatal("a channel opened while the modem fails")
						}
						synctest.Wait()
						fault = nil
					}
				})
			})
		}
	}
}

func TestChannelInUseOutlivesAFailure(t *testing.T) {
	for _, kind := range modesWithChannels {
		synctest.Test(t, func(t *testing.T) {
			var fault *string
			conn := faltering(t, kind, &fault)
			opened, err := apdu.OpenChannel(t.Context(), conn)
			must(t, err)
			fail := func(answer string) {
				fault = &answer
				if askStatus(t.Context(), conn) == nil {
					t.Fatal("the command did not fail")
				}
				synctest.Wait()
				fault = nil
			}
			openAnother := func() {
				other, err := apdu.OpenChannel(t.Context(), conn)
				if must(t, err); other.Number() == opened.Number() {
					t.Fatalf("%s: channel %d was taken from its user", kind, other.Number())
				}
				must(t, other.Close(t.Context()))
			}
			if !strings.Contains(kind, "CGLA") { // where a refused STATUS means that the session is gone
				fail(modemtest.Lines("+CME ERROR: 4"))
				openAnother()
			}
			fail("")
			must(t, askStatus(t.Context(), apdu.OnChannel(conn, opened.Number())))
			openAnother()
		})
	}
}
