package ef

// vehiclePolicy is the content of EF.V2XP_PC5 or EF.V2XP_Uu (TS 31.102, 4.6.5.4 and
// 4.6.5.5). What is in each field is left to TS 24.588, so it is bytes here.
type vehiclePolicy[T any] struct {
	Validity   Hex `json:"validity,omitempty"`
	Indicators Hex `json:"indicators,omitempty"`
	Settings   T   `json:"settings,omitzero"`
}

func vehiclePolicyOf[T any](settings func(v *T) []objectField) coding[vehiclePolicy[T]] {
	return object(0xA0, sequence(func(v *vehiclePolicy[T]) []framedField {
		return []framedField{
			framed(ofSize(validitySize), &v.Validity, present(wholeHex())),
			framed(ofSize(1), &v.Indicators, present(wholeHex())),
			framed(allTheRest(), &v.Settings, template(settings)),
		}
	}))
}

type directLinkSettings struct {
	Served         Hex `json:"served,omitempty"`
	NotServed      Hex `json:"not_served,omitempty"`
	TxProfileRules Hex `json:"tx_profile_rules,omitempty"`
	Privacy        Hex `json:"privacy,omitempty"`
	EUTRAPC5       Hex `json:"eutra_pc5,omitempty"`
	NRPC5          Hex `json:"nr_pc5,omitempty"`
}

func vehicleDirectPolicy() coding[vehiclePolicy[directLinkSettings]] {
	return vehiclePolicyOf(func(v *directLinkSettings) []objectField {
		return []objectField{
			optionalObject(0x80, &v.Served, wholeHex()),
			optionalObject(0x81, &v.NotServed, wholeHex()),
			optionalObject(0x82, &v.TxProfileRules, wholeHex()),
			optionalObject(0x83, &v.Privacy, wholeHex()),
			optionalObject(0x84, &v.EUTRAPC5, wholeHex()),
			optionalObject(0x85, &v.NRPC5, wholeHex()),
		}
	})
}

type networkLinkSettings struct {
	SessionRules Hex `json:"session_rules,omitempty"`
	Networks     Hex `json:"networks,omitempty"`
}

func vehicleNetworkPolicy() coding[vehiclePolicy[networkLinkSettings]] {
	return vehiclePolicyOf(func(v *networkLinkSettings) []objectField {
		return []objectField{
			optionalObject(0x80, &v.SessionRules, wholeHex()),
			optionalObject(0x81, &v.Networks, wholeHex()),
		}
	})
}
