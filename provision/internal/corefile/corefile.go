// Package corefile writes subscribers in the forms that core networks load.
package corefile

import (
	"bytes"
	"fmt"
	"net/netip"
	"strings"

	"github.com/uicc/uicc/usim/aka"
)

// A Subscriber is one line of a file. Its text needs no quoting in JSON or CSV.
type Subscriber struct {
	Name         string
	IMSI, MSISDN string // digits; the second may be empty
	K, OPc       aka.Key
	AMF          uint16
	SQN          uint64     // that the core uses first
	QCI          int        // of the first data network
	Address      netip.Addr // the IPv4 address there, or the zero Addr for any
	DataNetworks []string
	SST          int
	SD           string // 6 hexadecimal digits, or empty
}

// A Format is the file of one core.
type Format struct {
	Header string
	// Append appends the line of a subscriber.
	Append func([]byte, *Subscriber) []byte
	// identify returns the IMSI and K of a line that Append or the core has written. It
	// returns false for a comment, and empty texts for any other line.
	identify func(line []byte) (imsi, k []byte, isData bool)
}

// SRSRAN is the user_db.csv of srsEPC. That takes no quotes, spaces or carriage returns.
func SRSRAN() Format {
	return Format{
		Header: "# Name,Auth,IMSI,Key,OP_Type,OP/OPc,AMF,SQN,QCI,IP_alloc\n",
		Append: func(b []byte, s *Subscriber) []byte {
			address := "dynamic"
			if s.Address.IsValid() {
				address = s.Address.String()
			}
			return fmt.Appendf(b, "%s,mil,%s,%x,opc,%x,%04x,%012x,%d,%s\n", s.Name, s.IMSI, s.K[:], s.OPc[:], s.AMF, s.SQN, s.QCI, address)
		},
		identify: func(line []byte) (imsi, k []byte, isData bool) {
			const columns, authAt, imsiAt, kAt = 10, 1, 2, 3
			if cells := bytes.Split(line, []byte(",")); len(cells) == columns && (string(cells[authAt]) == "mil" || string(cells[authAt]) == "xor") {
				imsi, k = cells[imsiAt], cells[kAt]
			}
			return imsi, k, line[0] != '#'
		},
	}
}

// Open5GS is a document of the collection "subscribers" on each line, in the extended
// JSON that mongoimport reads.
func Open5GS() Format {
	return Format{
		Append: appendDocument,
		identify: func(line []byte) (imsi, k []byte, isData bool) {
			if bytes.Count(line, []byte(`"imsi"`)) != 1 {
				return nil, nil, true
			}
			imsi, _ = textAfter(line, `"imsi":"`)
			k, _ = textAfter(line, `"k":"`)
			return imsi, k, true
		},
	}
}

// ambr is 1 Gbit/s each way: a unit of n is 1000 to the power of n.
const ambr = `"ambr":{"downlink":{"value":1,"unit":3},"uplink":{"value":1,"unit":3}}`

// appendDocument minds the types: Open5GS silently ignores a sequence number that is not
// a 64-bit integer, and any other number that is not a 32-bit one.
func appendDocument(b []byte, s *Subscriber) []byte {
	b = fmt.Appendf(b, `{"schema_version":1,"imsi":"%s","msisdn":[`, s.IMSI)
	if s.MSISDN != "" {
		b = fmt.Appendf(b, `"%s"`, s.MSISDN)
	}
	b = fmt.Appendf(b, `],"security":{"k":"%X","op":null,"opc":"%X","amf":"%04X","sqn":{"$numberLong":"%d"}},%s,"slice":[{"sst":%d,`,
		s.K[:], s.OPc[:], s.AMF, s.SQN, ambr, s.SST)
	if s.SD != "" {
		b = fmt.Appendf(b, `"sd":"%s",`, s.SD)
	}
	b = append(b, `"default_indicator":true,"session":[`...)
	for i := range s.DataNetworks {
		if i > 0 {
			b = append(b, ',')
		}
		b = appendSession(b, s, i)
	}
	// These are the values with which Open5GS's own tools add a subscriber.
	return append(b, `]}],"access_restriction_data":32,"subscriber_status":0,"operator_determined_barring":0,`+
		`"network_access_mode":0,"subscribed_rau_tau_timer":12,"__v":0}`+"\n"...)
}

// DefaultQCI is the class of a default bearer for data.
const DefaultQCI = 9

func appendSession(b []byte, s *Subscriber, i int) []byte {
	const ipv4v6, imsSignalling = 3, 5
	name, qci := s.DataNetworks[i], DefaultQCI
	if strings.EqualFold(name, "ims") {
		qci = imsSignalling
	} else if i == 0 {
		qci = s.QCI
	}
	b = fmt.Appendf(b, `{"name":"%s","type":%d,"qos":{"index":%d,"arp":{"priority_level":8,"pre_emption_capability":1,"pre_emption_vulnerability":2}},%s,`,
		name, ipv4v6, qci, ambr)
	if i == 0 && s.Address.IsValid() {
		b = fmt.Appendf(b, `"ue":{"ipv4":"%v"},`, s.Address)
	}
	return append(b, `"pcc_rule":[]}`...)
}
