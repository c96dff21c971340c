package ef

import "errors"

// trafficFilter is the traffic descriptor of a rule of EF.URSP (TS 24.526, table 5.2.1).
type trafficFilter struct {
	MatchAll       bool         `json:"match_all,omitempty"`
	OSApps         []osApp      `json:"os_apps,omitempty"`
	IPv4           []ipv4Remote `json:"ipv4,omitempty"`
	IPv6           []ipv6Remote `json:"ipv6,omitempty"`
	Protocols      []int        `json:"protocols,omitempty"`
	Ports          []int        `json:"ports,omitempty"`
	PortRanges     []portRange  `json:"port_ranges,omitempty"`
	IPTuples       []Hex        `json:"ip_3_tuples,omitempty"`
	SPIs           []uint32     `json:"security_parameter_indexes,omitempty"`
	TrafficClasses []Hex        `json:"traffic_classes,omitempty"`
	FlowLabels     []int        `json:"flow_labels,omitempty"`
	MACs           []Hex        `json:"mac_addresses,omitempty"`
	CustomerVLANs  []int        `json:"c_tag_vids,omitempty"`
	ServiceVLANs   []int        `json:"s_tag_vids,omitempty"`
	CustomerPCPs   []Hex        `json:"c_tag_priorities,omitempty"`
	ServicePCPs    []Hex        `json:"s_tag_priorities,omitempty"`
	Ethertypes     []Hex        `json:"ethertypes,omitempty"`
	DNNs           []string     `json:"dnns,omitempty"`
	Capabilities   []string     `json:"capabilities,omitempty"`
	Domains        []string     `json:"domains,omitempty"`
	Patterns       []string     `json:"domain_patterns,omitempty"`
	Apps           []string     `json:"apps,omitempty"`
	MACRanges      []Hex        `json:"mac_ranges,omitempty"`
	Other          Hex          `json:"other,omitempty"`
}

type osApp struct {
	OS  Hex    `json:"os"` // a UUID
	App string `json:"app"`
}

type ipv4Remote struct {
	Address string `json:"address"`
	Mask    string `json:"mask"`
}

type ipv6Remote struct {
	Address      string `json:"address"`
	PrefixLength int    `json:"prefix_length"`
}

type portRange struct {
	First int `json:"first"`
	Last  int `json:"last"`
}

const osIDSize = 16

func trafficComponents() coding[trafficFilter] {
	app := sequence(func(v *osApp) []framedField {
		return []framedField{framed(ofSize(osIDSize), &v.OS, wholeHex()), framed(afterLength(1), &v.App, utf8Text())}
	})
	ipv4 := sequence(func(v *ipv4Remote) []framedField {
		return []framedField{framed(ofSize(4), &v.Address, ipAddress(4)), framed(ofSize(4), &v.Mask, ipAddress(4))}
	})
	ipv6 := sequence(func(v *ipv6Remote) []framedField {
		return []framedField{framed(ofSize(16), &v.Address, ipAddress(16)), framed(ofSize(1), &v.PrefixLength, oneByteNumber())}
	})
	ports := sequence(func(v *portRange) []framedField {
		return []framedField{framed(ofSize(2), &v.First, twoByteNumber()), framed(ofSize(2), &v.Last, twoByteNumber())}
	})
	vlan := clearingReservedBits(bitField[int](2, 0x0FFF))
	capabilities := packedList(1, choice([]string{0x01: "ims", 0x02: "mms", 0x04: "supl", 0x08: "internet"}))
	return components(func(v *trafficFilter) ([]component, *Hex) {
		return []component{
			flagComponent(0x01, &v.MatchAll),
			{measured(osAppSize), repeatedObject(0x08, &v.OSApps, app)},
			{ofSize(8), repeatedObject(0x10, &v.IPv4, ipv4)},
			{ofSize(17), repeatedObject(0x21, &v.IPv6, ipv6)},
			{ofSize(1), repeatedObject(0x30, &v.Protocols, oneByteNumber())},
			{ofSize(2), repeatedObject(0x50, &v.Ports, twoByteNumber())},
			{ofSize(4), repeatedObject(0x51, &v.PortRanges, ports)},
			{measured(ipTupleSize), repeatedObject(0x52, &v.IPTuples, wholeHex())},
			{ofSize(4), repeatedObject(0x60, &v.SPIs, fourByteNumber())},
			{ofSize(2), repeatedObject(0x70, &v.TrafficClasses, wholeHex())},
			{ofSize(3), repeatedObject(0x80, &v.FlowLabels, clearingReservedBits(bitField[int](3, 0x0FFFFF)))},
			{ofSize(6), repeatedObject(0x81, &v.MACs, wholeHex())},
			{ofSize(2), repeatedObject(0x83, &v.CustomerVLANs, vlan)},
			{ofSize(2), repeatedObject(0x84, &v.ServiceVLANs, vlan)},
			{ofSize(1), repeatedObject(0x85, &v.CustomerPCPs, wholeHex())},
			{ofSize(1), repeatedObject(0x86, &v.ServicePCPs, wholeHex())},
			{ofSize(2), repeatedObject(0x87, &v.Ethertypes, wholeHex())},
			{afterLength(1), repeatedObject(0x88, &v.DNNs, accessPointName())},
			{afterLength(1), optionalObject(0x90, &v.Capabilities, capabilities)},
			{afterLength(1), repeatedObject(0x91, &v.Domains, accessPointName())},
			{afterLength(1), repeatedObject(0x92, &v.Patterns, utf8Text())},
			{afterLength(1), repeatedObject(0xA0, &v.Apps, utf8Text())},
			{ofSize(12), repeatedObject(0xA1, &v.MACRanges, wholeHex())},
		}, &v.Other
	})
}

func osAppSize(b []byte) int {
	if len(b) <= osIDSize {
		return osIDSize + 1
	}
	return osIDSize + 1 + int(b[osIDSize])
}

// ipTupleSize counts a first byte and the fields that its bits announce: an IPv4 address,
// an IPv6 address, a protocol, a port and a range of ports.
func ipTupleSize(b []byte) int {
	size := 1
	for i, field := range [...]int{8, 17, 1, 2, 4} {
		if len(b) > 0 && b[0]>>i&1 != 0 {
			size += field
		}
	}
	return size
}

// routeSession is the components of a route selection descriptor (TS 24.526, table 5.2.1).
type routeSession struct {
	SSCMode      *int           `json:"ssc_mode,omitempty"`
	Slices       []networkSlice `json:"slices,omitempty"`
	DNNs         []string       `json:"dnns,omitempty"`
	Type         string         `json:"type,omitempty"`
	Access       string         `json:"preferred_access,omitempty"`
	MultiAccess  bool           `json:"multi_access,omitempty"`
	Offload      bool           `json:"non_3gpp_offload,omitempty"`
	TimeWindows  []Hex          `json:"time_windows,omitempty"`
	RelayOffload bool           `json:"relay_offload,omitempty"`
	PairID       *int           `json:"pair_id,omitempty"`
	RSN          *int           `json:"redundancy_number,omitempty"`
	Other        Hex            `json:"other,omitempty"`
}

func sessionComponents() coding[routeSession] {
	kind := clearingReservedBits(enum(0x07, []string{1: "ipv4", "ipv6", "ipv4v6", "unstructured", "ethernet", 7: "reserved"}))
	access := clearingReservedBits(enum(0x03, []string{1: "3gpp", "non_3gpp", "reserved"}))
	return components(func(v *routeSession) ([]component, *Hex) {
		return []component{
			{ofSize(1), optionalObject(0x01, &v.SSCMode, pointer(clearingReservedBits(bitField[int](1, 0x07))))},
			{afterLength(1), repeatedObject(0x02, &v.Slices, sliceID())},
			{afterLength(1), repeatedObject(0x04, &v.DNNs, accessPointName())},
			{ofSize(1), optionalObject(0x08, &v.Type, kind)},
			{ofSize(1), optionalObject(0x10, &v.Access, access)},
			flagComponent(0x11, &v.MultiAccess),
			flagComponent(0x20, &v.Offload),
			{ofSize(16), repeatedObject(0x80, &v.TimeWindows, wholeHex())},
			flagComponent(0x81, &v.RelayOffload),
			{ofSize(1), optionalObject(0x82, &v.PairID, pointer(oneByteNumber()))},
			{ofSize(1), optionalObject(0x83, &v.RSN, pointer(oneByteNumber()))},
		}, &v.Other
	})
}

// networkSlice is an S-NSSAI (TS 24.501, 9.11.2.8). The mapped fields are those of the home network.
type networkSlice struct {
	SST       int  `json:"sst" ef:"main"`
	SD        Hex  `json:"sd,omitempty"`
	MappedSST *int `json:"mapped_sst,omitempty"`
	MappedSD  Hex  `json:"mapped_sd,omitempty"`
}

func sliceID() coding[networkSlice] {
	const sdSize = 3
	// with is the coding of a slice whose optional fields have these sizes.
	with := func(sd, mappedSST, mappedSD int) coding[networkSlice] {
		return sequence(func(v *networkSlice) []framedField {
			fields := []framedField{framed(ofSize(1), &v.SST, oneByteNumber()), framed(ofSize(sd), &v.SD, wholeHex())}
			if mappedSST > 0 {
				fields = append(fields, framed(ofSize(1), &v.MappedSST, pointer(oneByteNumber())), framed(ofSize(mappedSD), &v.MappedSD, wholeHex()))
			}
			return fields
		})
	}
	return coding[networkSlice]{
		decode: func(b []byte) (networkSlice, error) {
			switch len(b) {
			case 1, 2:
				return with(0, len(b)-1, 0).decode(b)
			case 4, 5:
				return with(sdSize, len(b)-4, 0).decode(b)
			case 8:
				return with(sdSize, 1, sdSize).decode(b)
			}
			return networkSlice{}, errors.New("a slice has 1, 2, 4, 5 or 8 bytes")
		},
		encode: func(v networkSlice, _ []byte) ([]byte, error) {
			var sd, mappedSST, mappedSD int
			if len(v.SD) > 0 {
				sd = sdSize
			}
			if v.MappedSST != nil {
				mappedSST = 1
			}
			if len(v.MappedSD) > 0 {
				if mappedSD = sdSize; sd == 0 || mappedSST == 0 {
					return nil, errors.New("mapped_sd needs sd and mapped_sst")
				}
			}
			return with(sd, mappedSST, mappedSD).encode(v, nil)
		},
	}
}
