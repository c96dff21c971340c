package securechannel

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/internal/secure/scwire"
	"github.com/uicc/uicc/internal/secure/seal"
	"github.com/uicc/uicc/tlv"
)

// A ConnectionRequest asks for a Connection SA (TS 102 221, table 11.25).
type ConnectionRequest struct {
	Offer  Suite    // TSCA and TSIM
	Master [16]byte // MSA_ID
	// Nonce is Tnonce. For Connect, all zeros means a fresh random one.
	Nonce [16]byte
}

// Command builds the command.
func (r ConnectionRequest) Command() (apdu.Command, error) {
	return Manage{Procedure: ProcConnectionSA, Data: scwire.Template{}.
		Add(scwire.TagSuite, r.Offer.bits().Bytes()...).
		Add(scwire.TagMaster, r.Master[:]...).
		Add(scwire.TagTnonce, r.Nonce[:]...).Bytes()}.Command()
}

// ConnectionRequest returns the request that offers some algorithms. A zero
// Cipher means AES, and a zero Integrity means CMAC.
func (m *MasterSA) ConnectionRequest(offer Suite) ConnectionRequest {
	return ConnectionRequest{Offer: offer.orDefault(), Master: m.end.ID}
}

// A ConnectionSA holds the keys of one secure channel.
type ConnectionSA struct {
	end       Termination
	handshake seal.Handshake
	material  *seal.Material // nil once wiped
	session   *Session
	key       Key // for its limits
	platform  bool
	dialect   seal.Dialect
	random    io.Reader
}

// Connect sets up a Connection SA, and verifies that the card has the key. On a
// suspended channel, this is the first step to resume it (RQ01_0407).
func (m *MasterSA) Connect(ctx context.Context, t apdu.Transmitter, r ConnectionRequest) (_ *ConnectionSA, err error) {
	defer doing("establish a Connection SA for "+r.Offer.String(), &err)
	if m.secret == nil {
		return nil, ErrClosed
	}
	if err := m.key.checkTime(); err != nil {
		return nil, err
	}
	if limit := m.key.MaxConnectionSAs; limit != 0 && m.connections >= limit {
		return nil, because(ErrExpired, "the key's limit of Connection SAs is %d", limit)
	}
	if r.Nonce == [16]byte{} {
		if _, err := io.ReadFull(cmp.Or(m.random, rand.Reader), r.Nonce[:]); err != nil {
			return nil, fmt.Errorf("draw a nonce: %w", err)
		}
	}
	h := seal.Handshake{Master: r.Master, Tnonce: r.Nonce, Offer: r.Offer.bits()}
	var mac [16]byte
	err = manage(ctx, t, r, func(resp *scwire.Template) {
		h.Answer = seal.ParseSuite(resp.Value(scwire.TagSuite, 2, 2))
		h.Connection, h.Unonce = resp.Value16(scwire.TagConnection), resp.Value16(scwire.TagUnonce)
		mac = resp.Value16(scwire.TagCSAMAC)
	})
	if errors.Is(err, apdu.StatusWrongData) { // the offer is all that it can object to
		return nil, fmt.Errorf("%w: %w", ErrNoSuite, err)
	}
	if err != nil {
		return nil, err
	}
	m.connections++
	c := &ConnectionSA{handshake: h, material: h.Derive(m.secret[:]), key: m.key, platform: m.platform, dialect: m.dialect, random: m.random}
	if !seal.Equal(mac, h.CSAMAC(c.material)) {
		c.Wipe()
		return nil, ErrWrongKey
	}
	c.end = Termination{ID: h.Connection, MAC: m.dialect.Terminate(c.material.MACKey(), h.Connection)}
	return c, nil
}

// Answer returns the algorithms that the card named: UCA and UIM.
func (c *ConnectionSA) Answer() Suite {
	return Suite{Cipher(c.handshake.Answer.Cipher), Integrity(c.handshake.Answer.Integrity)}
}

// Termination returns CSA_ID, and the MAC that ends the SA.
func (c *ConnectionSA) Termination() Termination { return c.end }

// Wipe erases the keys, and those of its Session. It tells the card nothing.
func (c *ConnectionSA) Wipe() {
	if c.material != nil {
		clear(c.material[:])
	}
	if c.session != nil {
		c.session.wipe()
	}
	c.material, c.key = nil, Key{}
}

// Format prints the identifier and no secret, whatever the verb.
func (c *ConnectionSA) Format(f fmt.State, _ rune) { fmt.Fprintf(f, "Connection SA %X", c.end.ID) }

// A StartRequest starts a secure channel (TS 102 221, table 11.27).
type StartRequest struct {
	Suite      Suite    // one cipher and one integrity mechanism
	Connection [16]byte // CSA_ID
	MAC        [16]byte // SSCMAC, which covers Suite and Connection
	Container  int      // 0 to 255, of which Start takes those with a valid coding
}

// Command builds the command.
func (r StartRequest) Command() (apdu.Command, error) {
	if r.Container < 0 || r.Container > scwire.MaxField {
		return apdu.Command{}, because(apdu.ErrArgument, "container size %d does not fit in a byte", r.Container)
	}
	return Manage{Procedure: ProcStart, Data: scwire.Template{}.
		Add(scwire.TagSuite, r.Suite.bits().Bytes()...).
		Add(scwire.TagConnection, r.Connection[:]...).
		Add(scwire.TagSSCMAC, r.MAC[:]...).
		Add(scwire.TagContainer, byte(r.Container)).Bytes()}.Command()
}

// StartRequest returns the request for a suite and a container size. Where the
// suite has a zero, it takes the strongest that both ends named.
func (c *ConnectionSA) StartRequest(suite Suite, container int) StartRequest {
	best := strongest(c.handshake.Offer.Common(c.handshake.Answer))
	suite = Suite{cmp.Or(suite.Cipher, best.Cipher), cmp.Or(suite.Integrity, best.Integrity)}
	r := StartRequest{Suite: suite, Connection: c.end.ID, Container: container}
	if c.material != nil {
		r.MAC = c.handshake.SSCMAC(c.material, suite.bits())
	}
	return r
}

// Start starts the secure channel on the logical channel that t addresses, and
// that the Session goes on to use. It refuses a suite that either end did not
// name, and a container size that has no valid coding or that the link cannot carry;
// [Chain] sends those too.
func (c *ConnectionSA) Start(ctx context.Context, t apdu.Transmitter, r StartRequest) (_ *Session, err error) {
	defer doing("start the secure channel", &err)
	if c.material == nil {
		return nil, ErrClosed
	}
	suite, h := r.Suite.bits(), &c.handshake
	if !suite.Single() || suite.Common(h.Offer).Common(h.Answer) != suite {
		return nil, because(ErrNoSuite, "cannot use %v, as the card answered %v", r.Suite, c.Answer())
	}
	layout, err := scwire.NewLayout(r.Container, c.dialect.ContainerIsValue)
	if err != nil {
		return nil, because(apdu.ErrArgument, "%v", err)
	}
	if limit := maxField(t); layout.Field > limit {
		return nil, because(apdu.ErrArgument, "container size %d makes blocks of %d bytes, but the link carries at most %d", r.Container, layout.Field, limit)
	}
	data, err := Chain(ctx, t, r)
	if errors.Is(err, apdu.StatusWrongData) || errors.Is(err, apdu.StatusWrongLength) { // the suite is one that it named
		return nil, fmt.Errorf("%w: container size %d is refused, so %w", err, r.Container, ErrDialect)
	}
	if err != nil {
		return nil, err
	}
	number, err := tlv.Find(data, scwire.TagSession)
	if err != nil || len(number) != 1 {
		return nil, because(ErrProtocol, "the response has no session number")
	}
	sealer, err := seal.New(c.material, suite, c.dialect, c.random)
	if err != nil {
		return nil, err
	}
	if c.session != nil {
		c.session.wipe()
	}
	c.session = &Session{
		card: t, number: number[0] >> scwire.SessionShift, suite: r.Suite, layout: layout, sealer: sealer,
		maxData: maxData(sealer, layout), key: c.key, counter: c.dialect.FirstCounter(), mayJump: c.dialect.CounterMayJump,
		platform: c.platform,
	}
	return c.session, nil
}
