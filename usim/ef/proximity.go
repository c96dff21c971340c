package ef

// The policies of 5G ProSe. TS 31.102 gives their objects, and leaves what is in most
// of those to TS 24.555, so they are bytes here. A list of relay services has keys in it.

// validitySize is that of the time at which a policy ends.
const validitySize = 5

// discoverySettings is the content of EF.5G_PROSE_DD (TS 31.102, 4.4.13.3).
type discoverySettings struct {
	Validity         Hex `json:"validity,omitempty"`
	Served           Hex `json:"served,omitempty"`
	NotServed        Hex `json:"not_served,omitempty"`
	UEID             Hex `json:"ue_id,omitempty"`
	Identifiers      Hex `json:"identifiers,omitempty"`
	DestinationRules Hex `json:"destination_rules,omitempty"`
	GroupDiscovery   Hex `json:"group_discovery,omitempty"`
	DDNMF            Hex `json:"ddnmf_address,omitempty"`
}

func proximityDiscovery() coding[discoverySettings] {
	return object(0xA0, template(func(v *discoverySettings) []objectField {
		return []objectField{
			optionalObject(0x85, &v.Validity, sizedHex(validitySize)),
			optionalObject(0x80, &v.Served, wholeHex()),
			optionalObject(0x81, &v.NotServed, wholeHex()),
			optionalObject(0x86, &v.UEID, sizedHex(3)),
			optionalObject(0x82, &v.Identifiers, wholeHex()),
			optionalObject(0x83, &v.DestinationRules, wholeHex()),
			optionalObject(0x84, &v.GroupDiscovery, wholeHex()),
			optionalObject(0x98, &v.DDNMF, wholeHex()),
		}
	}))
}

// communicationSettings is the content of EF.5G_PROSE_DC (TS 31.102, 4.4.13.4).
type communicationSettings struct {
	Validity       Hex `json:"validity,omitempty"`
	Served         Hex `json:"served,omitempty"`
	NotServed      Hex `json:"not_served,omitempty"`
	Privacy        Hex `json:"privacy,omitempty"`
	NRPC5          Hex `json:"nr_pc5,omitempty"`
	PathRules      Hex `json:"path_rules,omitempty"`
	TxProfileRules Hex `json:"tx_profile_rules,omitempty"`
}

func proximityCommunication() coding[communicationSettings] {
	return object(0xA0, template(func(v *communicationSettings) []objectField {
		return []objectField{
			optionalObject(0x85, &v.Validity, sizedHex(validitySize)),
			optionalObject(0x80, &v.Served, wholeHex()),
			optionalObject(0x81, &v.NotServed, wholeHex()),
			optionalObject(0x87, &v.Privacy, wholeHex()),
			optionalObject(0x88, &v.NRPC5, wholeHex()),
			optionalObject(0x89, &v.PathRules, wholeHex()),
			optionalObject(0x91, &v.TxProfileRules, wholeHex()),
		}
	}))
}

// relaySettings is the content of EF.5G_PROSE_U2NRU (TS 31.102, 4.4.13.5).
type relaySettings struct {
	Validity              Hex       `json:"validity,omitempty"`
	Served                Hex       `json:"served,omitempty"`
	NotServed             Hex       `json:"not_served,omitempty"`
	DiscoveryDestinations Hex       `json:"discovery_destinations,omitempty"`
	UserInfoID            Hex       `json:"user_info_id,omitempty"`
	RelayServices         SecretKey `json:"relay_services,omitempty"`
	QoSRules              Hex       `json:"qos_rules,omitempty"`
	ServerRules           Hex       `json:"server_rules,omitempty"`
	PrivacySeconds        *int      `json:"privacy_seconds,omitempty"`
	PKMF                  Hex       `json:"pkmf_address,omitempty"`
}

func proximityRelay() coding[relaySettings] {
	return object(0xA0, template(func(v *relaySettings) []objectField {
		return []objectField{
			optionalObject(0x85, &v.Validity, sizedHex(validitySize)),
			optionalObject(0x80, &v.Served, wholeHex()),
			optionalObject(0x81, &v.NotServed, wholeHex()),
			optionalObject(0x8A, &v.DiscoveryDestinations, wholeHex()),
			optionalObject(0x8E, &v.UserInfoID, sizedHex(6)),
			optionalObject(0x8B, &v.RelayServices, anyKey()),
			optionalObject(0x8C, &v.QoSRules, wholeHex()),
			optionalObject(0x8D, &v.ServerRules, wholeHex()),
			optionalObject(0x92, &v.PrivacySeconds, pointer(twoByteNumber())),
			optionalObject(0x93, &v.PKMF, wholeHex()),
		}
	}))
}

// remoteSettings is the content of EF.5G_PROSE_RU (TS 31.102, 4.4.13.6).
type remoteSettings struct {
	Validity              Hex       `json:"validity,omitempty"`
	Served                Hex       `json:"served,omitempty"`
	NotServed             Hex       `json:"not_served,omitempty"`
	DiscoveryDestinations Hex       `json:"discovery_destinations,omitempty"`
	UserInfoID            Hex       `json:"user_info_id,omitempty"`
	RelayServices         SecretKey `json:"relay_services,omitempty"`
	N3IWF                 Hex       `json:"n3iwf_selection,omitempty"`
	PrivacySeconds        *int      `json:"privacy_seconds,omitempty"`
	PKMF                  Hex       `json:"pkmf_address,omitempty"`
}

func proximityRemote() coding[remoteSettings] {
	return object(0xA0, template(func(v *remoteSettings) []objectField {
		return []objectField{
			optionalObject(0x85, &v.Validity, sizedHex(validitySize)),
			optionalObject(0x80, &v.Served, wholeHex()),
			optionalObject(0x81, &v.NotServed, wholeHex()),
			optionalObject(0x8F, &v.DiscoveryDestinations, wholeHex()),
			optionalObject(0x8E, &v.UserInfoID, sizedHex(6)),
			optionalObject(0x8B, &v.RelayServices, anyKey()),
			optionalObject(0x90, &v.N3IWF, wholeHex()),
			optionalObject(0x92, &v.PrivacySeconds, pointer(twoByteNumber())),
			optionalObject(0x93, &v.PKMF, wholeHex()),
		}
	}))
}

// reportSettings is the content of EF.5G_PROSE_UIR (TS 31.102, 4.4.13.7).
type reportSettings struct {
	Validity          Hex  `json:"validity,omitempty"`
	CollectionMinutes *int `json:"collection_minutes,omitempty"`
	WindowMinutes     *int `json:"window_minutes,omitempty"`
	Indicators        Hex  `json:"indicators,omitempty"`
	UploadAddress     Hex  `json:"upload_address,omitempty"`
}

func proximityReports() coding[reportSettings] {
	return object(0xA0, template(func(v *reportSettings) []objectField {
		return []objectField{
			optionalObject(0x85, &v.Validity, sizedHex(validitySize)),
			optionalObject(0x94, &v.CollectionMinutes, pointer(threeByteNumber())),
			optionalObject(0x95, &v.WindowMinutes, pointer(threeByteNumber())),
			optionalObject(0x96, &v.Indicators, sizedHex(2)),
			optionalObject(0x97, &v.UploadAddress, wholeHex()),
		}
	}))
}

// peerRelaySettings is the content of EF.5G_PROSE_U2URU and EF.5G_PROSE_EU, of Release 18,
// as pySim reads them. Only the second has a PKMF.
type peerRelaySettings struct {
	Validity                  Hex       `json:"validity,omitempty"`
	Served                    Hex       `json:"served,omitempty"`
	NotServed                 Hex       `json:"not_served,omitempty"`
	DiscoveryDestinations     Hex       `json:"discovery_destinations,omitempty"`
	UserInfoID                Hex       `json:"user_info_id,omitempty"`
	RelayServices             SecretKey `json:"relay_services,omitempty"`
	CommunicationDestinations Hex       `json:"communication_destinations,omitempty"`
	PKMF                      Hex       `json:"pkmf_address,omitempty"`
}

func proximityPeerRelay() coding[peerRelaySettings] {
	return object(0xA0, template(func(v *peerRelaySettings) []objectField {
		return []objectField{
			optionalObject(0x85, &v.Validity, sizedHex(validitySize)),
			optionalObject(0x80, &v.Served, wholeHex()),
			optionalObject(0x81, &v.NotServed, wholeHex()),
			optionalObject(0x99, &v.DiscoveryDestinations, wholeHex()),
			optionalObject(0x8E, &v.UserInfoID, sizedHex(6)),
			optionalObject(0x8B, &v.RelayServices, anyKey()),
			optionalObject(0x9A, &v.CommunicationDestinations, wholeHex()),
			optionalObject(0x93, &v.PKMF, wholeHex()),
		}
	}))
}
