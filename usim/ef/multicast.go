package ef

// serviceKeyList is a record of EF.MSK (TS 31.102, 4.2.80). It names keys, and holds none.
type serviceKeyList struct {
	Domain Hex          `json:"domain,omitempty"`
	Keys   []serviceKey `json:"keys,omitempty"`
}

type serviceKey struct {
	ID        Hex    `json:"id"`
	Timestamp uint32 `json:"timestamp"` // a counter against replays
}

func multicastServiceKeys() coding[serviceKeyList] {
	key := resetIfEmpty(layout(8, func(v *serviceKey) []fieldPlace {
		return []fieldPlace{fieldAt(0, 4, &v.ID, hexField[Hex](4)), fieldAt(4, 8, &v.Timestamp, fourByteNumber())}
	}), initialBytes{})
	return resetIfEmpty(layout(4, func(v *serviceKeyList) []fieldPlace {
		return []fieldPlace{
			fieldAt(0, 3, &v.Domain, hexField[Hex](3)),
			fieldAt(3, toEnd, &v.Keys, countPrefixed(positionalList(8, key))),
		}
	}), initialBytes{})
}

// userKey is a record of EF.MUK (TS 31.102, 4.2.81). It names a key, and does not hold it.
type userKey struct {
	ID        userKeyID `json:"id,omitzero"`
	Timestamp Hex       `json:"timestamp,omitempty"`
}

type userKeyID struct {
	Responder Hex `json:"idr,omitempty"`
	Initiator Hex `json:"idi,omitempty"`
}

func multicastUserKey() coding[userKey] {
	id := template(func(v *userKeyID) []objectField {
		return []objectField{requiredObject(0x80, &v.Responder, wholeHex()), requiredObject(0x82, &v.Initiator, wholeHex())}
	})
	return resetIfEmpty(template(func(v *userKey) []objectField {
		return []objectField{requiredObject(0xA0, &v.ID, id), requiredObject(0x81, &v.Timestamp, wholeHex())}
	}), initialBytes{})
}

// multicastNetwork is an entry of EF.5MBSUECONFIG, of Release 18, as pySim reads it.
type multicastNetwork struct {
	Network  networkID          `json:"network"`
	Services []multicastService `json:"services,omitempty"`
	ARFCNs   []uint32           `json:"arfcns,omitempty"`
	Sessions Hex                `json:"pdu_sessions,omitempty"`
}

type networkID struct {
	PLMN PLMN `json:"plmn" ef:"main"`
	NID  Hex  `json:"nid,omitempty"` // of a private network
}

type multicastService struct {
	TMGI            Hex      `json:"tmgi"`
	DescriptionFile Hex      `json:"description_file"`
	Kinds           []string `json:"kinds"`
}

func multicastNetworks() coding[[]multicastNetwork] {
	network := sequence(func(v *networkID) []framedField {
		return []framedField{framed(ofSize(3), &v.PLMN, present(plmn())), framed(allTheRest(), &v.NID, wholeHex())}
	})
	services := sequenceList(func(v *multicastService) []framedField {
		return []framedField{
			framed(ofSize(6), &v.TMGI, wholeHex()),
			framed(ofSize(2), &v.DescriptionFile, wholeHex()),
			framed(ofSize(1), &v.Kinds, clearingReservedBits(flags("announcement", "user_service"))),
		}
	})
	return objects(0xA0, template(func(v *multicastNetwork) []objectField {
		return []objectField{
			requiredObject(0x80, &v.Network, network),
			optionalObject(0x81, &v.Services, services),
			optionalObject(0x82, &v.ARFCNs, packedList(4, fourByteNumber())),
			optionalObject(0xA1, &v.Sessions, wholeHex()),
		}
	}))
}
