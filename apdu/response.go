package apdu

import (
	"fmt"

	"github.com/uicc/uicc/tlv"
)

// A Response is a response APDU (TS 102 221, 10.2).
type Response struct {
	Data []byte
	SW   Status
}

// ParseResponse splits a response APDU without allocating. Data refers to b,
// and is nil if there is none.
func ParseResponse(b []byte) (Response, error) {
	n := len(b) - 2
	if n < 0 {
		return Response{}, badResponse("%d bytes, but the status alone has 2", len(b))
	}
	r := Response{SW: Status(b[n])<<8 | Status(b[n+1])}
	if n > 0 {
		r.Data = b[:n:n]
	}
	return r, nil
}

// AppendBinary appends the data and the status to b. It never fails.
func (r Response) AppendBinary(b []byte) ([]byte, error) {
	return append(append(b, r.Data...), r.SW.SW1(), r.SW.SW2()), nil
}

// MarshalBinary returns the data followed by the status. It never fails.
func (r Response) MarshalBinary() ([]byte, error) {
	return r.AppendBinary(make([]byte, 0, len(r.Data)+2))
}

// Err returns nil after a normal ending, and otherwise the [Status].
func (r Response) Err() error {
	if r.SW.OK() {
		return nil
	}
	return r.SW
}

// String returns the length of the data and the status. It leaves out the data
// itself, which may be a key.
func (r Response) String() string {
	if len(r.Data) == 0 {
		return r.SW.Error()
	}
	return fmt.Sprintf("%d bytes, %s", len(r.Data), r.SW.Error())
}

// exactly returns the data of a good response that must have n bytes.
func (r Response) exactly(n int) ([]byte, error) {
	if err := r.Err(); err != nil {
		return nil, err
	}
	if len(r.Data) != n {
		return nil, badResponse("%d bytes instead of %d", len(r.Data), n)
	}
	return r.Data, nil
}

// atMost returns the data of a response to a command that asked for n bytes.
func (r Response) atMost(n int) ([]byte, error) {
	if len(r.Data) > n {
		return nil, badResponse("%d bytes, but only %d were asked for", len(r.Data), n)
	}
	return r.Data, nil
}

// data returns the data of a good response.
func (r Response) data() ([]byte, error) {
	if err := r.Err(); err != nil {
		return nil, err
	}
	return r.Data, nil
}

// object returns the value of the data object that the response must hold.
func (r Response) object(tag tlv.Tag, name string) ([]byte, error) {
	value, err := tlv.Find(r.Data, tag)
	if err != nil {
		return nil, badResponse("%s: %v", name, err)
	}
	return value, nil
}
