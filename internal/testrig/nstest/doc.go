// Package nstest runs a test in network, mount and process namespaces of its own. The
// daemons that it starts there are out of everybody else's reach, and it cannot reach
// those of the machine, nor its USB devices.
package nstest
