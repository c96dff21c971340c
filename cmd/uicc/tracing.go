package main

import (
	"context"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"

	"github.com/spf13/pflag"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/reader"
	"github.com/uicc/uicc/reader/trace"
	"github.com/uicc/uicc/usim/ef"
)

// tracing holds the flags --trace, --record and --pcap.
type tracing struct {
	log          bool
	record, pcap string

	attached, replayed atomic.Int32 // connections so far
}

func (t *tracing) flags(global *pflag.FlagSet) {
	global.BoolVar(&t.log, "trace", false, "show each exchange with the card on standard error, with PINs and keys masked")
	global.StringVar(&t.record, "record", "", "write the exchanges to `FILE`, masked, for --reader replay:FILE")
	global.StringVar(&t.pcap, "pcap", "", "write the exchanges to `FILE`, masked, for Wireshark")
}

// attach is called for each new connection, possibly from several goroutines.
func (t *tracing) attach(a *app, conn *reader.Conn) error {
	n := int(t.attached.Add(1))
	if a.scripted && a.connection == nil {
		a.watchSelection(conn)
	}
	if t.log {
		trace.Log(conn, slog.New(traceHandler{a, n}))
	}
	for _, output := range []struct {
		name  string
		start func(*reader.Conn, string) (*trace.Tap, error)
	}{{t.record, trace.RecordFile}, {t.pcap, trace.CaptureFile}} {
		if output.name != "" {
			tap, err := output.start(conn, numbered(output.name, n))
			if err != nil {
				return err
			}
			a.atExit(tap.Close)
		}
	}
	return nil
}

// numbered gives each connection after the first a file of its own: run.txt,
// run.2.txt and so on. A pipe or a device takes them all.
func numbered(name string, n int) string {
	if info, err := os.Stat(name); n == 1 || err == nil && !info.Mode().IsRegular() {
		return name
	}
	ext := filepath.Ext(name)
	return fmt.Sprintf("%s.%d%s", strings.TrimSuffix(name, ext), n, ext)
}

// A traceHandler prints each record of trace.Log as two lines.
type traceHandler struct {
	a          *app
	connection int
}

func (traceHandler) Enabled(context.Context, slog.Level) bool { return true }
func (h traceHandler) WithAttrs([]slog.Attr) slog.Handler     { return h }
func (h traceHandler) WithGroup(string) slog.Handler          { return h }

func (h traceHandler) Handle(_ context.Context, r slog.Record) error {
	attrs := map[string]string{}
	r.Attrs(func(a slog.Attr) bool {
		attrs[a.Key] = a.Value.String()
		return true
	})
	sent, answer := attrs["command"]+"  "+r.Message, "< "+attrs["reply"]+"  "+attrs["status"]
	if path, err := apdu.ParsePath(attrs["file"]); err == nil {
		sent += " " + ef.Name(path)
	}
	if kind, ok := attrs["kind"]; ok {
		sent, answer = "reset "+kind, "< "+attrs["atr"]
	}
	if failure, ok := attrs["error"]; ok {
		answer = "! " + failure
	}
	prefix := ""
	if h.connection > 1 {
		prefix = fmt.Sprintf("[%d] ", h.connection)
	}
	h.a.notef("%s> %s\n%s%s", prefix, sent, prefix, answer)
	return nil
}
