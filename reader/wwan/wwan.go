package wwan

// A Protocol is what a modem's control device speaks.
type Protocol string

// The protocols.
const (
	QMI  Protocol = "QMI"
	MBIM Protocol = "MBIM"
)

// A Proxy says whether to go through qmi-proxy or mbim-proxy, which let programs share a
// device.
type Proxy int

// The choices.
const (
	// ProxyAuto takes the proxy if root, or the program's own user, is running one.
	ProxyAuto Proxy = iota
	// ProxyOn takes the proxy, whoever runs it. It does not start one.
	ProxyOn
	// ProxyOff opens the device, which no other program may have open.
	ProxyOff
)
