package cardimage

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/internal/secure/seal"
)

// SecureChannel gives a virtual card the secure channel of TS 102 221, 8.9:
// Secured APDU, to its applications and to its platform.
type SecureChannel struct {
	Endpoints []Endpoint // there may be none
	// Platform, if not nil, is the endpoint of the platform-to-platform channel. It has
	// no AID. If it is Required, the ATR says so and the card takes no command in the clear.
	Platform *Endpoint
	// Dialect is the text form of a securechannel.Dialect. Empty means the default.
	Dialect string
}

// An Endpoint is an application in which a secure channel can end. The sets
// of algorithms are coded as in TS 102 221, 11.1.20.4.2, and 0 means all three.
type Endpoint struct {
	// AID is the whole AID of an application among the files, or else of one
	// that has no files: the test application, or an applet that takes its place.
	AID apdu.AID
	// Required makes the application refuse commands in the clear, with 6989.
	Required bool
	// Unlisted keeps the endpoint out of the card's list, as one that terminals know in
	// advance (TS 103 484-2, RQ02_0202).
	Unlisted     bool
	MaxContainer uint8 // 3 to 255; 0 means 255
	Ciphers      uint8 // 01 two-key 3DES, 02 three-key 3DES, 04 AES
	Integrity    uint8 // 01 CRC32, 02 retail MAC, 04 CMAC
	Keys         []EndpointKey
}

// An EndpointKey is a key that an endpoint shares with terminals. The first
// that fits a terminal is used.
type EndpointKey struct {
	Value Secret // 16 to 64 bytes
	// Agreement is one bit of TS 102 221, 11.1.20.3.2: 01 GBA, 02 or 0 a strong
	// pre-shared key. With 04 and 08 the value is a TLS master secret.
	Agreement uint8
	// Terminal and TerminalApp confine the key to one Terminal_ID and one
	// Terminal_appli_ID. Empty fits any.
	Terminal, TerminalApp []byte

	// The counter limit (TS 103 484-2, RQ01_0315). 0 means none.
	MaxMasterSAs     uint16 // from this key
	MaxConnectionSAs uint32 // from each Master SA
	MaxTransactions  uint64 // in each Connection SA
	// MasterSAs counts those made so far, if there is a limit.
	MasterSAs uint16
}

const (
	maxEndpoints    = 64
	maxEndpointKeys = 16
	minAID          = 5 // the RID (TS 101 220, 4)
	minContainer    = 3
	maxSharedKey    = 64
	maxIdentity     = 255
)

// bitNames are the names in the file for the bits of a set, from the lowest.
type bitNames []string

func cipherNames() bitNames    { return bitNames{"3des2", "3des3", "aes"} }
func integrityNames() bitNames { return bitNames{"crc32", "retail", "cmac"} }
func agreementNames() bitNames { return bitNames{"gba", "psk", "weak-psk", "certificate"} }

func (n bitNames) parse(v value) uint8 {
	i := slices.Index(n, strings.ToLower(strings.TrimSpace(v.text())))
	if i < 0 {
		v.fail("want one of %q", n)
		return 0
	}
	return 1 << i
}

func (n bitNames) parseSet(v value) (set uint8) {
	for _, bit := range list(v, len(n), n.parse) {
		set |= bit
	}
	if set == 0 {
		v.fail("want at least one of %q", n)
	}
	return set
}

func (n bitNames) of(set uint8) (names []string) {
	for i, name := range n {
		if set&(1<<i) != 0 {
			names = append(names, name)
		}
	}
	return names
}

// parseSecureChannel reads the value of the key "secure_channel".
func parseSecureChannel(v value) *SecureChannel {
	s := &SecureChannel{}
	v.object(fields{
		"endpoints": func(v value) { s.Endpoints = list(v, maxEndpoints, parseEndpoint) },
		"platform":  func(v value) { s.Platform = parsePlatform(v) },
		"dialect": func(v value) {
			s.Dialect = v.text()
			_, err := seal.ParseDialect(s.Dialect)
			v.check(err)
		},
	})
	return s
}

func parseEndpoint(v value) (e Endpoint) {
	known := e.settings()
	known["aid"] = func(v value) { e.AID = v.hex() }
	v.object(known, "aid")
	v.check(e.validate())
	return e
}

func parsePlatform(v value) *Endpoint {
	e := &Endpoint{}
	v.object(e.settings())
	v.check(e.validateSettings())
	return e
}

// settings returns the keys that both kinds of endpoint have.
func (e *Endpoint) settings() fields {
	return fields{
		"required":      func(v value) { e.Required = v.boolean() },
		"unlisted":      func(v value) { e.Unlisted = v.boolean() },
		"max_container": func(v value) { e.MaxContainer = uint8(v.number(math.MaxUint8)) },
		"ciphers":       func(v value) { e.Ciphers = cipherNames().parseSet(v) },
		"macs":          func(v value) { e.Integrity = integrityNames().parseSet(v) },
		"keys":          func(v value) { e.Keys = list(v, maxEndpointKeys, parseEndpointKey) },
	}
}

func parseEndpointKey(v value) (k EndpointKey) {
	v.object(fields{
		"value":              func(v value) { k.Value = NewSecret(v.hex()) },
		"agreement":          func(v value) { k.Agreement = agreementNames().parse(v) },
		"terminal_id":        func(v value) { k.Terminal = v.hex() },
		"terminal_app_id":    func(v value) { k.TerminalApp = v.hex() },
		"max_master_sas":     func(v value) { k.MaxMasterSAs = uint16(v.number(math.MaxUint16)) },
		"max_connection_sas": func(v value) { k.MaxConnectionSAs = uint32(v.number(math.MaxUint32)) },
		"max_transactions":   func(v value) { k.MaxTransactions = v.number(math.MaxUint64) },
		"master_sas":         func(v value) { k.MasterSAs = uint16(v.number(math.MaxUint16)) },
	}, "value")
	v.check(k.validate())
	return k
}

type (
	wireEndpoint struct {
		AID          hexBytes          `json:"aid,omitempty"`
		Required     bool              `json:"required,omitempty"`
		Unlisted     bool              `json:"unlisted,omitempty"`
		MaxContainer uint8             `json:"max_container,omitempty"`
		Ciphers      []string          `json:"ciphers,omitempty"`
		Integrity    []string          `json:"macs,omitempty"`
		Keys         []wireEndpointKey `json:"keys,omitempty"`
	}
	wireEndpointKey struct {
		Value            hexBytes `json:"value"`
		Agreement        string   `json:"agreement,omitempty"`
		Terminal         hexBytes `json:"terminal_id,omitempty"`
		TerminalApp      hexBytes `json:"terminal_app_id,omitempty"`
		MaxMasterSAs     uint16   `json:"max_master_sas,omitempty"`
		MaxConnectionSAs uint32   `json:"max_connection_sas,omitempty"`
		MaxTransactions  uint64   `json:"max_transactions,omitempty"`
		MasterSAs        uint16   `json:"master_sas,omitempty"`
	}
)

// wire returns what encoding/json writes as the value of "secure_channel".
func (s *SecureChannel) wire() any {
	w := struct {
		Endpoints []*wireEndpoint `json:"endpoints"`
		Platform  *wireEndpoint   `json:"platform,omitempty"`
		Dialect   string          `json:"dialect,omitempty"`
	}{Endpoints: []*wireEndpoint{}, Dialect: s.Dialect}
	for _, e := range s.Endpoints {
		w.Endpoints = append(w.Endpoints, e.wire())
	}
	if s.Platform != nil {
		w.Platform = s.Platform.wire()
	}
	return w
}

func (e *Endpoint) wire() *wireEndpoint {
	w := &wireEndpoint{
		AID: hexBytes(e.AID), Required: e.Required, Unlisted: e.Unlisted, MaxContainer: e.MaxContainer,
		Ciphers: cipherNames().of(e.Ciphers), Integrity: integrityNames().of(e.Integrity),
	}
	for _, k := range e.Keys {
		key := wireEndpointKey{
			Value: k.Value.Bytes(), Terminal: k.Terminal, TerminalApp: k.TerminalApp, MasterSAs: k.MasterSAs,
			MaxMasterSAs: k.MaxMasterSAs, MaxConnectionSAs: k.MaxConnectionSAs, MaxTransactions: k.MaxTransactions,
		}
		if k.Agreement != 0 {
			key.Agreement = agreementNames().of(k.Agreement)[0]
		}
		w.Keys = append(w.Keys, key)
	}
	return w
}

func (s *SecureChannel) validate() error {
	if len(s.Endpoints) > maxEndpoints {
		return fmt.Errorf("more than %d endpoints", maxEndpoints)
	}
	for i, e := range s.Endpoints {
		if err := e.validate(); err != nil {
			return fmt.Errorf("endpoint %d: %w", i, err)
		}
		if slices.ContainsFunc(s.Endpoints[:i], func(o Endpoint) bool { return bytes.Equal(o.AID, e.AID) }) {
			return fmt.Errorf("the endpoint %v is given twice", e.AID)
		}
	}
	if s.Dialect != "" {
		if _, err := seal.ParseDialect(s.Dialect); err != nil {
			return err
		}
	}
	if s.Platform == nil {
		return nil
	}
	if len(s.Platform.AID) > 0 {
		return errors.New("the platform has no AID")
	}
	if err := s.Platform.validateSettings(); err != nil {
		return fmt.Errorf("platform: %w", err)
	}
	return nil
}

func (e *Endpoint) validate() error {
	if err := validateWholeAID(e.AID); err != nil {
		return err
	}
	return e.validateSettings()
}

func (e *Endpoint) validateSettings() error {
	switch {
	case e.MaxContainer != 0 && e.MaxContainer < minContainer:
		return fmt.Errorf("a container has at least %d bytes", minContainer)
	case e.Ciphers|e.Integrity > seal.All:
		return errors.New("an algorithm is unknown")
	case len(e.Keys) > maxEndpointKeys:
		return fmt.Errorf("more than %d keys", maxEndpointKeys)
	}
	for i := range e.Keys {
		if err := e.Keys[i].validate(); err != nil {
			return fmt.Errorf("key %d: %w", i, err)
		}
	}
	return nil
}

func (k *EndpointKey) validate() error {
	switch n := k.Value.Len(); {
	case n < seal.MinKeySize || n > maxSharedKey:
		return fmt.Errorf("a key has %d to %d bytes, not %d", seal.MinKeySize, maxSharedKey, n)
	case k.Agreement&(k.Agreement-1) != 0 || k.Agreement>>len(agreementNames()) != 0:
		return fmt.Errorf("%02X is not one key agreement", k.Agreement)
	case len(k.Terminal) > maxIdentity || len(k.TerminalApp) > maxIdentity:
		return fmt.Errorf("an identity has at most %d bytes", maxIdentity)
	}
	return nil
}

func (s *SecureChannel) clone() *SecureChannel {
	c := &SecureChannel{Endpoints: slices.Clone(s.Endpoints), Dialect: s.Dialect}
	for i, e := range c.Endpoints {
		c.Endpoints[i] = e.clone()
	}
	if s.Platform != nil {
		c.Platform = new(s.Platform.clone())
	}
	return c
}

func (e Endpoint) clone() Endpoint {
	e.AID, e.Keys = slices.Clone(e.AID), slices.Clone(e.Keys)
	for i := range e.Keys {
		k := &e.Keys[i]
		k.Terminal, k.TerminalApp = slices.Clone(k.Terminal), slices.Clone(k.TerminalApp)
	}
	return e
}
