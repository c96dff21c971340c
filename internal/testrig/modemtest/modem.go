// Package modemtest simulates a cellular modem with a card in it: the card
// commands of TS 27.007, and the ways in which real modems depart from them.
package modemtest

import (
	"bufio"
	"fmt"
	"io"
	"net"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/reader"
)

// A PathStyle is how a modem treats the path of +CRSM.
type PathStyle int

// The styles.
const (
	PathBelowMF PathStyle = iota // as in the standard
	PathWithMF                   // it must start with 3F00
	PathRefused
	PathIgnored
)

// Quirks describe a modem.
type Quirks struct {
	// CSIM, CGLA and CRSM are the commands that it has.
	CSIM, CGLA, CRSM bool

	Echo        bool // it repeats each command
	Chatty      bool // unsolicited lines come around every reply
	Sloppy      bool // lower case, no quotes, extra spaces, wrong lengths, bare handles
	GetResponse bool // it follows 61XX and 6CXX itself
	Meddles     bool // it selects another file on the basic channel before each command
	NoCMEE      bool // it does not know +CMEE

	NeedsLock  bool // +CSIM works only after AT+CSIM=1, which otherwise is refused
	NoChannels bool // +CSIM refuses MANAGE CHANNEL

	WholeAID     bool // +CCHO refuses the start of an AID
	NoSelectName bool // +CGLA refuses SELECT by DF name

	Paths   PathStyle
	OnlyEFs bool // +CRSM refuses to describe a directory

	// Intercept, if it returns true, replaces what the modem says to a command.
	// run gives the modem's own answer, and is what makes it act.
	Intercept func(command string, run func() string) (answer string, ok bool)
}

// A Modem is a simulated modem.
type Modem struct {
	quirks Quirks
	card   *reader.Conn
	usim   apdu.AID // nil on a 2G card

	mu       sync.Mutex
	commands []string
	port     io.Writer // the one that is being served

	cmee     int
	locked   bool
	waiting  bool // the card has a response for the terminal
	sessions map[string]apdu.Channel
	opened   int
}

// New puts a card of T=0 in a modem, which selects the USIM.
func New(card reader.Driver, quirks Quirks) *Modem {
	m := &Modem{quirks: quirks, card: reader.New(card), sessions: map[string]apdu.Channel{}}
	m.usim = m.findUSIM()
	m.selectUSIM()
	return m
}

// Commands returns the command lines received so far.
func (m *Modem) Commands() []string {
	m.mu.Lock()
	defer m.mu.Unlock()
	return slices.Clone(m.commands)
}

// Dial returns an AT channel in memory. The modem runs until it is closed.
func (m *Modem) Dial() net.Conn {
	ours, theirs := net.Pipe()
	go func() {
		defer ours.Close()
		_ = m.Serve(ours) // it ends with the pipe
	}()
	return theirs
}

// Serve answers commands until the port fails.
func (m *Modem) Serve(port io.ReadWriter) error {
	m.mu.Lock()
	m.port = port
	m.mu.Unlock()
	for in := bufio.NewReader(port); ; {
		line, err := in.ReadString('\r')
		if err != nil {
			return err
		}
		command := strings.TrimSpace(line)
		m.mu.Lock()
		m.commands = append(m.commands, command)
		m.mu.Unlock()
		run := func() string { return m.answer(command) }
		answer, ok := "", false
		if m.quirks.Intercept != nil {
			answer, ok = m.quirks.Intercept(command, run)
		}
		if !ok {
			answer = run()
		}
		if m.quirks.Echo {
			answer = line + answer
		}
		if answer == "" {
			continue
		}
		if _, err := io.WriteString(port, answer); err != nil {
			return err
		}
	}
}

// Announce sends unsolicited lines.
func (m *Modem) Announce(lines ...string) error {
	m.mu.Lock()
	port := m.port
	m.mu.Unlock()
	_, err := io.WriteString(port, Lines(lines...))
	return err
}

// Lines frames lines as a modem does.
func Lines(lines ...string) string {
	var b strings.Builder
	for _, line := range lines {
		if line != "" {
			b.WriteString("\r\n" + line + "\r\n")
		}
	}
	return b.String()
}

// A refusal is a code of +CME ERROR.
type refusal int

const (
	accepted   refusal = -2
	syntax     refusal = -1 // a plain ERROR
	notAllowed refusal = 3
	simFailure refusal = 13
	notFound   refusal = 22
)

func (m *Modem) answer(command string) string {
	reply, code := m.run(command)
	final := "OK"
	if code == syntax || code != accepted && m.cmee == 0 {
		final = "ERROR"
	} else if code != accepted {
		final = fmt.Sprintf("+CME ERROR: %d", code)
	}
	if m.quirks.Chatty {
		return Lines("RING", "+CRSM: 0", "#QSS: 2", reply, "+CREG: 1,5", final, "RING")
	}
	return Lines(reply, final)
}

func (m *Modem) run(command string) (reply string, code refusal) {
	if command == "AT+CMEE?" && !m.quirks.NoCMEE {
		return fmt.Sprintf("+CMEE: %d", m.cmee), accepted
	}
	if m.quirks.Meddles && !m.waiting {
		m.transmit(apdu.Select{By: apdu.ByPath, IDs: []apdu.FileID{0x2F00}, NoData: true})
	}
	name, rest, _ := strings.Cut(command, "=")
	args := strings.Split(rest, ",")
	switch {
	case rest == "?":
	case name == "AT+CMEE" && !m.quirks.NoCMEE:
		m.cmee, _ = strconv.Atoi(rest)
		return "", accepted
	case name == "AT+CSIM" && m.quirks.CSIM:
		return m.csim(args)
	case name == "AT+CCHO" && m.quirks.CGLA:
		return m.ccho(args)
	case name == "AT+CGLA" && m.quirks.CGLA:
		return m.cgla(args)
	case name == "AT+CCHC" && m.quirks.CGLA:
		return m.cchc(args)
	case name == "AT+CRSM" && m.quirks.CRSM:
		return m.crsm(args)
	}
	return "", syntax
}
