// Esimrouter switches the eSIM profiles in a router's QMI modem, which ModemManager may be
// using too. It takes each request from a file, which it then removes:
//
//	go run ./examples/esimrouter -device /dev/cdc-wdm0 -request /run/esim-request &
//	echo Travel >/run/esim-request    # a profile's ICCID, nickname or name
//	echo failover >/run/esim-request  # the next operational profile
//
// It prints the ICCID and the IMSI whenever they change. It outlives resets of the card and
// a modem that leaves the USB, and gives the card's channels back on SIGTERM.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io/fs"
	"os"
	"os/signal"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/euicc"
	"github.com/uicc/uicc/reader"
	"github.com/uicc/uicc/reader/qmi"
	"github.com/uicc/uicc/reader/wwan"
	"github.com/uicc/uicc/usim"
	"github.com/uicc/uicc/usim/ef"
)

type router struct {
	device, requestFile string
	options             qmi.Options
	conn                *reader.Conn // nil while the modem is away
}

func main() {
	var r router
	flag.StringVar(&r.device, "device", "/dev/cdc-wdm0", "the modem's QMI device")
	flag.StringVar(&r.requestFile, "request", "/run/esim-request", "the file to take requests from")
	every := flag.Duration("every", 2*time.Second, "the pause between two looks at the file and the card")
	noProxy := flag.Bool("no-proxy", false, "open the device itself, even if qmi-proxy is running")
	if flag.Parse(); *noProxy {
		r.options.Proxy = wwan.ProxyOff
	}

	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	defer r.disconnect()
	for last := ""; ctx.Err() == nil; {
		status, err := r.step(ctx)
		if err != nil {
			status = "error: " + err.Error()
			r.disconnect() // a new connection is right after any error, and needed after some
		}
		if status != last && ctx.Err() == nil {
			fmt.Println(status)
			last = status
		}
		select {
		case <-time.After(*every):
		case <-ctx.Done():
		}
	}
}

// step serves a request, if there is one, and says which subscription the card has.
func (r *router) step(ctx context.Context) (status string, err error) {
	if r.conn == nil {
		if _, err := r.reconnect(ctx); err != nil {
			return "", err
		}
	}
	if err := r.serveRequest(ctx); err != nil {
		return "", err
	}
	if r.conn == nil {
		return "", reader.ErrRemoved // during the switch
	}
	card := usim.New(r.conn)
	iccid, err := usim.Read(ctx, card, ef.ICCID)
	if errors.Is(err, apdu.ErrFileNotFound) {
		return "no profile is enabled", nil
	} else if err != nil {
		return "", err
	}
	imsi, err := usim.Read(ctx, card, ef.IMSI)
	return fmt.Sprintf("ICCID %s IMSI %s", iccid, imsi), err
}

// serveRequest leaves a request in its file until the eUICC answers, and then tries it once.
// A failover that was repeated after a lost answer could switch back.
func (r *router) serveRequest(ctx context.Context) error {
	text, err := os.ReadFile(r.requestFile)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	id := strings.TrimSpace(string(text))
	if id == "" {
		return nil
	}
	chip := euicc.New(r.conn, euicc.Options{Reconnect: r.reconnect})
	profiles, err := chip.Profiles(ctx)
	if err != nil {
		return err
	}
	if err := os.Remove(r.requestFile); err != nil {
		return err
	}
	if id == "failover" {
		if id = nextProfile(profiles); id == "" {
			fmt.Println("failed: there is no other operational profile")
			return nil
		}
	}
	switch outcome, err := chip.Enable(ctx, id, euicc.SwitchOptions{}); {
	case err != nil:
		fmt.Println("failed:", err)
	case outcome.NeedsPowerCycle:
		fmt.Println("enabled", outcome.Profile, "but the modem needs a power cycle")
	default:
		fmt.Println("enabled", outcome.Profile)
	}
	return nil
}

// nextProfile returns the ICCID of the operational profile after the enabled one, or "".
func nextProfile(profiles []euicc.Profile) string {
	after := 1 + slices.IndexFunc(profiles, func(p euicc.Profile) bool { return p.State == euicc.StateEnabled })
	for _, p := range slices.Concat(profiles[after:], profiles[:after]) {
		if p.State == euicc.StateDisabled && p.Class == euicc.ClassOperational {
			return p.ICCID
		}
	}
	return ""
}

// reconnect closes the old connection first, as that keeps the device locked.
func (r *router) reconnect(ctx context.Context) (_ apdu.Transmitter, err error) {
	r.disconnect()
	r.conn, err = qmi.Open(ctx, r.device, r.options)
	return r.conn, err
}

// disconnect gives back the card's channels and the modem's client identifier.
func (r *router) disconnect() {
	if r.conn == nil {
		return
	}
	if err := r.conn.Close(); err != nil {
		fmt.Println("error:", err)
	}
	r.conn = nil
}
