package virtual

import (
	"crypto/subtle"
	"slices"
	"time"

	"github.com/uicc/uicc/apdu"
)

const (
	efUMPC        apdu.FileID = 0x2F08
	maxSuspension             = "\x03\x1E" // 30 days
	tokenLength               = 8
)

// A suspension is a card session that SUSPEND UICC has put away.
type suspension struct {
	session
	verified []bool // for each of the card's PINs
	token    []byte
}

// mayPrecedeResume reports whether a command leaves a suspension in place
// (TS 102 221, 11.1.22.3.2).
func mayPrecedeResume(cmd apdu.Command) bool {
	switch cmd.INS {
	case apdu.InsSelect:
		return apdu.Selection(cmd.P1) != apdu.ByAID
	case apdu.InsReadBinary, apdu.InsReadRecord, apdu.InsTerminalCapability, apdu.InsSuspendUICC, apdu.InsGetResponse:
		return true
	}
	return false
}

// suspend is SUSPEND UICC (TS 102 221, 11.1.22), on a card whose EF.UMPC offers it.
func (c *Card) suspend(_ *channel, cmd apdu.Command) apdu.Response {
	const resume, supportAt, supported = 0x01, 2, 0x02
	was := c.suspended
	c.suspended = nil
	switch umpc := c.mf.content(efUMPC); {
	case len(umpc) <= supportAt || umpc[supportAt]&supported == 0:
		return status(apdu.StatusUnknownInstruction)
	case cmd.P1 > resume || cmd.P2 != 0:
		return status(apdu.StatusIncorrectP1P2)
	case cmd.P1 == resume:
		return status(c.resume(was, cmd.Data))
	case len(cmd.Data) != 4:
		return status(apdu.StatusWrongLength)
	}
	granted, limit := cmd.Data[2:], []byte(maxSuspension)
	least, most := duration(cmd.Data), duration(granted)
	switch {
	case least < 0 || most < least:
		return status(apdu.StatusWrongData)
	case c.toolkit.fetched || c.proactivePending():
		return status(apdu.StatusConditionsNotSatisfied)
	case least > duration(limit):
		return status(apdu.StatusSuspensionTooLong)
	case most > duration(limit):
		granted = limit
	}
	token, ok := c.random(tokenLength)
	if !ok {
		return status(apdu.StatusTechnicalProblem)
	}
	c.suspended = &suspension{session: c.session, token: token}
	for i := range c.channels {
		c.suspended.channels[i].session = nil // it ends with the power
	}
	for _, p := range c.pins {
		c.suspended.verified = append(c.suspended.verified, p.verified)
	}
	return success(slices.Concat(granted, token))
}

func (c *Card) resume(s *suspension, token []byte) apdu.Status {
	switch {
	case len(token) != tokenLength:
		return apdu.StatusWrongLength
	case s == nil:
		return apdu.StatusConditionsNotSatisfied
	case subtle.ConstantTimeCompare(token, s.token) != 1:
		return apdu.StatusSecurityNotSatisfied
	}
	c.endAppletSessions()
	c.session = s.session
	c.followFiles()
	for i := range c.channels {
		c.inheritApplet(&c.channels[i]) // one that refuses leaves its channel at the MF
	}
	for i, p := range c.pins {
		p.verified = s.verified[i]
	}
	return apdu.StatusOK
}

// duration decodes a time unit and a count. It is negative for an unknown unit.
func duration(b []byte) time.Duration {
	units := [...]time.Duration{time.Second, time.Minute, time.Hour, 24 * time.Hour, 240 * time.Hour}
	if int(b[0]) >= len(units) {
		return -1
	}
	return units[b[0]] * time.Duration(b[1])
}
