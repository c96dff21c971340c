package main

import (
	"cmp"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/internal/text/hextext"
	"github.com/uicc/uicc/ota"
)

func (a *app) otaCommand() *cobra.Command {
	c := &cobra.Command{
		Use:     "ota",
		Short:   "Manage a card with secured packets, as an operator does over the air",
		Example: "  uicc ota send --counter 1 00A4000C022FE2 00B000000A",
	}
	c.AddCommand(a.otaSendCommand())
	return c
}

// An otaRequest is what the user asked "ota send" for.
type otaRequest struct {
	tar, spi, kic, kid hexBytes
	algorithm          string
	keyVersion         int
	raw, print         bool
	to                 string
	options            ota.Options

	packet ota.Packet
	script ota.Script // unless raw
}

func (a *app) otaSendCommand() *cobra.Command {
	r := otaRequest{tar: hexBytes{0xB0, 0x00, 0x00}, spi: binary.BigEndian.AppendUint16(nil, uint16(ota.FullProtection))}
	c := &cobra.Command{
		Use:   "send HEX...",
		Short: "Send commands in a secured packet, or print its messages",
		Long: `Send commands for remote file management in one secured packet, by ENVELOPE, and
print the card's answer to the last: data and status word. Only the last command
may read. The keys come from UICC_OTA_KEYS, as KIC:KID in hexadecimal.

The response is shown only if it has all the protection that --spi asks for. The
packet is sent once, and the next needs a higher --counter. Nothing guards the
commands in it, and nothing is saved.

With --print no card is used. Each line is then the user data of one message,
for an SMS centre, or with --to a whole SMS-SUBMIT.`,
		Example: `  uicc ota send --counter 1 00A4000C022FE2 00B000000A
  uicc ota send --counter 2 --tar B00001 --algorithm 3des 00A4000C026F07 00B0000009
  uicc ota send --counter 3 --print --to +15555550123 00A4000C022F05 00D60000026465`,
		Args: argCount(1, math.MaxInt),
	}
	flags := c.Flags()
	flags.Var(counterFlag{&r.packet.Counter}, "counter", "the packet's counter, which must be above the card's")
	flags.Var(&r.tar, "tar", "the application: B00000 starts at the MF, and B00001 as a rule in the USIM")
	flags.Var(&r.spi, "spi", "the protection of packet and response; 1639 has the card respond by SMS")
	flags.StringVar(&r.algorithm, "algorithm", "aes", "what the keys are for: the `VALUE` aes or 3des")
	decimalVar(flags, &r.keyVersion, "key-version", 1, "the version `N` under which the card has the keys")
	flags.Var(&r.kic, "kic", "the KIc byte, in place of what --algorithm and --key-version make; not the key")
	flags.Var(&r.kid, "kid", "the KID byte, likewise")
	flags.BoolVar(&r.packet.ShortChecksum, "short-checksum", false, "for an AES key whose checksums have 4 bytes, not 8")
	flags.BoolVar(&r.raw, "raw", false, "HEX is the packet's data as it is, for an applet; print the response's likewise")
	flags.StringVar(&r.options.Originator, "from", "", "the sender's number, as the card sees it: a `VALUE` such as +15555550100")
	flags.StringVar(&r.options.ServiceCentre, "service-centre", "", "the SMS centre's number, likewise a `VALUE`")
	flags.BoolVar(&r.print, "print", false, "print the messages, and send nothing")
	flags.StringVar(&r.to, "to", "", "with --print, the subscriber's number: a `VALUE` such as +15555550123")
	return prepared(c, func(args []string) (action, error) {
		err := cmp.Or(r.checkFlags(flags), r.parseData(args))
		return func(ctx context.Context) error { return a.sendPacket(ctx, &r) }, err
	})
}

var otaAlgorithms = map[string]ota.Algorithm{"aes": ota.AES, "3des": ota.TripleDES}

func (r *otaRequest) checkFlags(flags *pflag.FlagSet) error {
	switch {
	case len(r.tar) != 3 || len(r.spi) != 2:
		return errors.New("--tar takes three bytes, and --spi two")
	case flags.Changed("kic") && len(r.kic) != 1, flags.Changed("kid") && len(r.kid) != 1:
		return errors.New("--kic and --kid take one byte each; the keys go in UICC_OTA_KEYS")
	case otaAlgorithms[strings.ToLower(r.algorithm)] == 0:
		return errors.New("--algorithm takes aes or 3des")
	case flags.Changed("to") && (!r.print || r.to == ""):
		return errors.New("--to takes a number, and needs --print: nothing is sent to a network")
	case r.print && (flags.Changed("from") || flags.Changed("service-centre")):
		return errors.New("--from and --service-centre do not go with --print: the SMS centre sets them")
	}
	r.packet.SPI = ota.SPI(binary.BigEndian.Uint16(r.spi))
	r.packet.TAR = ota.TAR(binary.BigEndian.Uint32(append([]byte{0}, r.tar...)))
	if r.packet.SPI.HasCounter() && !flags.Changed("counter") {
		return errors.New("give --counter: a number above that of the last packet with these keys")
	}
	return nil
}

func (r *otaRequest) parseData(args []string) (err error) {
	if r.raw {
		r.packet.Data, err = hextext.Decode(strings.Join(args, " "))
		return err
	}
	commands, err := parseCommands(args)
	if err != nil {
		return err
	}
	requests := make([]apdu.Request, len(commands))
	for i, cmd := range commands {
		requests[i] = cmd
	}
	r.script, err = ota.NewScript(requests...)
	r.packet.Data = r.script.Bytes()
	return err
}

// otaKeys returns the user's keys, and names them in the packet.
func (a *app) otaKeys(ctx context.Context, r *otaRequest) (keys ota.Keys, err error) {
	if r.packet.SPI.NeedsKeys() {
		text, err := a.secret(ctx, "UICC_OTA_KEYS", "OTA keys (KIC:KID)")
		if err != nil {
			return keys, err
		}
		if keys, err = ota.ParseKeys(text); err != nil {
			return keys, usagef("UICC_OTA_KEYS: %w", err)
		}
	}
	r.packet.KIc, r.packet.KID, err = keys.Identify(otaAlgorithms[strings.ToLower(r.algorithm)], r.keyVersion)
	if r.kic != nil {
		r.packet.KIc = r.kic[0]
	}
	if r.kid != nil {
		r.packet.KID = r.kid[0]
	}
	if err == nil {
		_, err = r.packet.Envelopes(keys, r.options.Delivery) // before a card is opened
	}
	if err != nil {
		return keys, &usageError{err: err}
	}
	return keys, nil
}

func (a *app) sendPacket(ctx context.Context, r *otaRequest) error {
	keys, err := a.otaKeys(ctx, r)
	if err != nil {
		return err
	}
	if r.print {
		return a.printMessages(r, keys)
	}
	conn, err := a.conn(ctx)
	if err != nil {
		return err
	}
	response, err := ota.Send(ctx, conn, r.packet, keys, r.options)
	if err != nil {
		return adviseOnPacket(err)
	}
	defer a.noteUnsaved()
	return a.printReceipt(r, response)
}

func (a *app) printMessages(r *otaRequest, keys ota.Keys) error {
	key := "user_data"
	messages, err := r.packet.UserData(keys)
	if r.to != "" {
		key = "submit"
		messages, err = r.packet.Submit(keys, r.to)
	}
	if err != nil {
		return &usageError{err: err}
	}
	lines := make([]string, len(messages))
	for i, message := range messages {
		lines[i] = hexBytes(message).String()
	}
	return a.result(map[string][]string{key: lines}, func() { a.printf("%s\n", strings.Join(lines, "\n")) })
}

func (a *app) printReceipt(r *otaRequest, response ota.Response) error {
	receipt := struct {
		Received  bool        `json:"received"`
		Authentic bool        `json:"authentic"`
		Data      hexBytes    `json:"data,omitempty"`
		Status    apdu.Status `json:"status,omitzero"`
	}{Received: response.Received, Authentic: response.Authentic, Data: response.Data}
	if !response.Received {
		return a.result(receipt, func() { a.printf("Delivered. With this SPI the card does not say whether the commands ran.\n") })
	}
	if !response.Authentic {
		a.notef("This SPI asks for no checksum on the response, so nothing proves that it is the card's.")
	}
	if r.raw {
		return a.result(receipt, func() { a.printf("%v\n", receipt.Data) })
	}
	answer, err := r.script.Parse(response)
	if err != nil {
		return err
	}
	receipt.Data, receipt.Status = answer.Data, answer.SW
	return a.result(receipt, func() { a.printf("%X%s\n", answer.Data, answer.SW.String()) })
}

func adviseOnPacket(err error) error {
	switch {
	case errors.Is(err, ota.StatusCounterLow):
		return withAdvice(err, "The card has seen this counter or a higher one: give a higher --counter.")
	case errors.Is(err, ota.ErrUnverified), errors.Is(err, ota.ErrNoResponse):
		return withAdvice(err, "Check UICC_OTA_KEYS, --algorithm, --key-version, --tar and --counter.\n"+
			"The packet was sent once, and nothing proves that its commands did not run.")
	}
	return err
}

// A counterFlag is a flag whose value is the counter of a secured packet. It is never octal.
type counterFlag struct{ counter *uint64 }

func (f counterFlag) String() string { return strconv.FormatUint(*f.counter, 10) }
func (counterFlag) Type() string     { return "N" }

func (f counterFlag) Set(s string) (err error) {
	base := 10
	if digits, isHex := strings.CutPrefix(s, "0x"); isHex {
		s, base = digits, 16
	}
	if *f.counter, err = strconv.ParseUint(s, base, 64); err != nil || *f.counter >= ota.MaxCounter {
		return fmt.Errorf("it takes 0 to %d, or 0x and hexadecimal digits: one more would block the card's counter for good", ota.MaxCounter-1)
	}
	return nil
}
