package main

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"os"
	"slices"
	"strings"

	"github.com/uicc/uicc/internal/text/suggest"
	"github.com/uicc/uicc/reader"
)

// A specFlag is a flag whose value names a reader. It cannot be empty, as an
// unset shell variable would then choose whatever card is in the default reader.
type specFlag struct{ spec *string }

func (f specFlag) String() string { return *f.spec }
func (specFlag) Type() string     { return "SPEC" }

func (f specFlag) Set(s string) error {
	if *f.spec = strings.TrimSpace(s); *f.spec == "" {
		return errors.New("it is empty: name a reader, such as pcsc or virtual")
	}
	return nil
}

// readerSpec returns what --reader or the environment says.
func (a *app) readerSpec() string { return cmp.Or(a.spec, os.Getenv("UICC_READER"), "pcsc") }

// conn returns the connection to the card, which it opens on first use. The
// program closes it when it ends.
func (a *app) conn(ctx context.Context) (*reader.Conn, error) {
	if a.connection == nil {
		conn, err := a.open(ctx, a.readerSpec())
		if err != nil {
			return nil, err
		}
		a.connection = conn
		a.atExit(conn.Close)
	}
	return a.connection, nil
}

// open opens a connection of its own to any reader, with tracing attached. The
// caller closes it.
func (a *app) open(ctx context.Context, spec string) (*reader.Conn, error) {
	conn, err := a.dial(ctx, spec)
	if err != nil {
		return nil, err
	}
	if err := a.tracing.attach(a, conn); err != nil {
		return nil, errors.Join(err, conn.Close())
	}
	return conn, nil
}

func splitSpec(spec string) (kind, where string) {
	kind, where, _ = strings.Cut(spec, ":")
	return strings.ToLower(kind), where
}

func (a *app) dial(ctx context.Context, spec string) (*reader.Conn, error) {
	kind, where := splitSpec(spec)
	forms := map[string]string{
		"pcsc": "pcsc:INDEX or pcsc:PART-OF-NAME", "virtual": "virtual:IMAGE.json", "modem": "modem:PORT",
		"serial": "serial:PORT", "vpcd": "vpcd:127.0.0.1:PORT", "replay": "replay:FILE",
	}
	switch form, ok := forms[kind]; {
	case !ok && strings.HasSuffix(strings.ToLower(spec), ".json"):
		return nil, usagef("unknown reader %q: for a card image, write virtual:%s", spec, spec)
	case !ok && (strings.HasPrefix(kind, "/dev/") || strings.HasPrefix(kind, "com")):
		return nil, usagef("unknown reader %q: for a port, write modem:%s or serial:%[2]s", spec, spec)
	case !ok:
		kinds := slices.Sorted(maps.Keys(forms))
		return nil, usagef("unknown reader %q: the kinds are %s%s", spec, strings.Join(kinds, ", "), suggest.Hint(kind, slices.Values(kinds)))
	case where == "" && (strings.Contains(spec, ":") || kind != "pcsc" && kind != "virtual"):
		return nil, usagef("reader %q is incomplete: write %s", spec, form)
	case a.save && (kind != "virtual" || where == ""):
		return nil, usagef("--save needs --reader virtual:IMAGE.json")
	}
	switch kind {
	case "pcsc":
		return a.openPCSC(ctx, where)
	case "vpcd":
		return a.openVPCD(ctx, where)
	case "modem":
		return openModem(ctx, where)
	case "serial":
		return openSerial(ctx, where)
	case "replay":
		return a.tracing.openReplay(ctx, a, where)
	}
	return a.openVirtual(where)
}
