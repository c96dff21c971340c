// Package recording reads and writes the text of a recording:
//
//	uicc-recording/1
//	reader Virtual PCD 00 00
//	card T=0 3B00
//
//	> 0020000108****************  # a comment
//	< 9000
//	> reset warm
//	< T=0 3B00
//	disturbed
//	> 00B0000009
//	! timeout the card did not answer in time
package recording

import (
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"

	"github.com/uicc/uicc/internal/text/safetext"
	"github.com/uicc/uicc/internal/tracing/follow"
)

const (
	family = "uicc-recording/"
	format = family + "1"
)

// ErrNotRecording means that a file does not start as a recording does.
var ErrNotRecording = errors.New("not a recording: the first line is not " + format)

// A Card is what a link knows after a reset.
type Card struct {
	Protocol uint8
	ATR      []byte
}

func (c Card) String() string { return strings.TrimSpace(fmt.Sprintf("T=%d %X", c.Protocol, c.ATR)) }

// A Header describes the link when the recording began.
type Header struct {
	Reader string
	Card   Card
	// Shared says that a modem used the basic channel too.
	Shared bool
	// Direct says that each reply was the card's own.
	Direct bool
	// SilentResets and MaxData are those of the link. Both change what a terminal sends.
	SilentResets bool
	MaxData      int
}

// An Entry is an exchange or a reset.
type Entry struct {
	Line int // of the request; set by Read
	// Disturbed says that another program may have used the card before this.
	Disturbed bool
	// Reset is "warm" or "cold", and is answered by Card. Otherwise it is empty,
	// and Command is answered by Reply.
	Reset          string
	Card           Card
	Command, Reply follow.Masked
	// Failure, if set, is one word for the error that came in place of an
	// answer, and Message is its text.
	Failure, Message string
}

// Request returns the command, or "reset" and its kind.
func (e Entry) Request() string {
	if e.Reset != "" {
		return "reset " + e.Reset
	}
	return e.Command.String()
}

// Append appends the first lines of a recording.
func (h Header) Append(b []byte) []byte {
	b = append(b, format+"\n"...)
	if name := strings.TrimSpace(safetext.Line(h.Reader)); name != "" {
		b = fmt.Appendf(b, "reader %s\n", name)
	}
	b = fmt.Appendf(b, "card %v\n", h.Card)
	if h.Shared {
		b = append(b, "shared\n"...)
	}
	if h.Direct {
		b = append(b, "direct\n"...)
	}
	if h.SilentResets {
		b = append(b, "silent-resets\n"...)
	}
	if h.MaxData != 0 {
		b = fmt.Appendf(b, "max-data %d\n", h.MaxData)
	}
	return append(b, '\n')
}

// Append appends the lines of an entry, with a comment on the request.
func (e Entry) Append(b []byte, comment string) []byte {
	if e.Disturbed {
		b = append(b, "disturbed\n"...)
	}
	b = fmt.Appendf(b, "> %s", e.Request())
	if comment != "" {
		b = fmt.Appendf(b, "  # %s", comment)
	}
	switch {
	case e.Failure != "":
		return fmt.Appendf(b, "\n! %s %s\n", e.Failure, safetext.Line(e.Message))
	case e.Reset != "":
		return fmt.Appendf(b, "\n< %v\n", e.Card)
	}
	return fmt.Appendf(b, "\n< %v\n", e.Reply)
}

// Read reads a whole recording. Its errors give the line but do not quote it.
func Read(r io.Reader) (Header, []Entry, error) {
	text, err := readText(r)
	if err != nil {
		return Header{}, nil, err
	}
	var p parser
	for line := range strings.Lines(text) {
		p.line++
		if line = strings.TrimSpace(line); line == "" || line[0] == '#' {
			continue
		}
		if err := p.take(line); errors.Is(err, ErrNotRecording) {
			return Header{}, nil, err
		} else if err != nil {
			return Header{}, nil, fmt.Errorf("line %d: %w", p.line, err)
		}
	}
	switch {
	case !p.begun:
		return Header{}, nil, ErrNotRecording
	case p.pending != nil:
		return Header{}, nil, fmt.Errorf("line %d: the recording ends before the answer", p.pending.Line)
	case !p.hasCard:
		return Header{}, nil, errNoCard
	}
	return p.header, p.entries, nil
}

var errNoCard = errors.New(`the recording needs a line such as "card T=0" before its first command`)

type parser struct {
	line           int
	begun, hasCard bool
	disturbed      bool // for the next entry
	header         Header
	entries        []Entry
	pending        *Entry // a request with no answer yet
}

// take reads a line that is neither empty nor a comment.
func (p *parser) take(line string) (err error) {
	bare, _, _ := strings.Cut(line, "#")
	bare = strings.ToLower(strings.TrimSpace(bare))
	switch {
	case !p.begun && bare == format:
		p.begun = true
	case !p.begun && strings.HasPrefix(bare, family):
		return fmt.Errorf("this version reads only %s", format)
	case !p.begun:
		return ErrNotRecording
	case line[0] == '>':
		return p.request(bare[1:])
	case line[0] == '<' || line[0] == '!':
		return p.answer(line, bare[1:])
	case bare == "disturbed" && p.pending == nil:
		p.disturbed = true
	case p.pending != nil || len(p.entries) > 0:
		return errors.New("a line must start with >, <, ! or #")
	default:
		return p.property(line, bare)
	}
	return nil
}

func (p *parser) property(line, bare string) (err error) {
	switch word, value := cutWord(bare); {
	case word == "reader":
		_, p.header.Reader = cutWord(line)
	case word == "card":
		p.header.Card, err = parseCard(value)
		p.hasCard = true
	case bare == "shared":
		p.header.Shared = true
	case bare == "direct":
		p.header.Direct = true
	case bare == "silent-resets":
		p.header.SilentResets = true
	case word == "max-data":
		if p.header.MaxData, err = strconv.Atoi(value); err != nil || p.header.MaxData < 1 {
			err = errors.New("max-data takes a number of bytes, from 1")
		}
	default:
		err = errors.New("expected reader, card, shared, direct, silent-resets, max-data, or > and a command")
	}
	return err
}

func (p *parser) request(text string) (err error) {
	switch {
	case !p.hasCard:
		return errNoCard
	case p.pending != nil:
		return fmt.Errorf("the command on line %d has no answer", p.pending.Line)
	}
	p.pending, p.disturbed = &Entry{Line: p.line, Disturbed: p.disturbed}, false
	switch word, kind := cutWord(text); {
	case word != "reset":
		p.pending.Command, err = follow.ParseMasked(text)
	case kind == "warm" || kind == "cold":
		p.pending.Reset = kind
	default:
		err = errors.New("a reset is warm or cold")
	}
	return err
}

func (p *parser) answer(line, text string) (err error) {
	e := p.pending
	switch {
	case e == nil:
		return errors.New("an answer with no command before it")
	case line[0] == '!':
		e.Failure, e.Message = cutWord(line[1:])
		if e.Failure = strings.ToLower(e.Failure); e.Failure == "" {
			err = errors.New("! needs the kind of failure, such as timeout")
		}
	case e.Reset != "":
		e.Card, err = parseCard(text)
	default:
		e.Reply, err = follow.ParseMasked(text)
		if n := len(e.Reply.Bytes); err == nil && (n < 2 || e.Reply.Slice(n-2, n).Any()) {
			err = errors.New("a reply must end with its status word")
		}
	}
	p.entries, p.pending = append(p.entries, *e), nil
	return err
}

func parseCard(text string) (Card, error) {
	protocol, digits := cutWord(text)
	if protocol != "t=0" && protocol != "t=1" {
		return Card{}, errors.New("expected T=0 or T=1, and then the ATR if there is one")
	}
	card := Card{Protocol: protocol[2] - '0'}
	atr, err := follow.ParseMasked(digits)
	if len(atr.Bytes) > 0 {
		card.ATR = atr.Bytes
	}
	return card, err
}

func cutWord(text string) (word, rest string) {
	for word := range strings.FieldsSeq(text) {
		_, rest, _ = strings.Cut(text, word)
		return word, strings.TrimSpace(rest)
	}
	return "", ""
}
