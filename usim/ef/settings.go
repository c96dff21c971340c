package ef

import "fmt"

// publicWarnings says where warnings are ignored (TS 31.102, 4.2.96 and 4.4.12.2).
func publicWarnings() coding[[]string] {
	return clearingReservedBits(flags("ignore_at_home", "ignore_when_roaming"))
}

// investigationScan is the content of EF.InvScan (TS 31.102, 4.4.3.5).
func investigationScan() coding[[]string] {
	return clearingReservedBits(flags("in_limited_service", "after_network_selection"))
}

// accessIdentities is the content of EF.UAC_AIC (TS 31.102, 4.4.11.7).
func accessIdentities() coding[[]string] {
	return clearingReservedBits(flags("multimedia_priority", "mission_critical"))
}

// facilities is the content of EF.UFC (TS 31.102, 4.2.93). Padding would set bits.
func facilities() coding[Hex] {
	return coding[Hex]{wholeHex().decode, func(h Hex, old []byte) ([]byte, error) {
		if len(h) != len(old) {
			return nil, contentDependentError{fmt.Errorf("it must have the file's %d bytes, not %d", len(old), len(h))}
		}
		return h, nil
	}}
}

// exemptions is the content of EF.3GPPPSDATAOFF (TS 31.102, 4.2.109).
type exemptions struct {
	Home    []string `json:"home"`
	Roaming []string `json:"roaming"`
}

func dataOffExemptions() coding[exemptions] {
	return layout(1, func(v *exemptions) []fieldPlace {
		services := clearingReservedBits(flags("ussi", "voice", "video", "xcap", "sms_over_ip", "bip", "device_management"))
		return []fieldPlace{fieldAt(0, 1, &v.Home, services), fieldAt(1, 2, &v.Roaming, services)}
	})
}

// idleCycle is the content of EF.5GSEDRX (TS 31.102, 4.4.11.18).
type idleCycle struct {
	Technologies []Technology `json:"technologies"`
	Cycle        int          `json:"cycle"` // the code of TS 24.008, table 10.5.5.32
}

func extendedDRX() coding[idleCycle] {
	return emptyIfBlankFromZeros(layout(2, func(v *idleCycle) []fieldPlace {
		return []fieldPlace{
			fieldAt(0, 1, &v.Technologies, flags(NGRAN, SatelliteNGRAN)),
			fieldAt(1, 2, &v.Cycle, oneByteNumber()),
		}
	}))
}

// privateNetwork is a record of EF.NID (TS 31.102, 4.4.12.3).
type privateNetwork struct {
	Assignment string `json:"assignment,omitempty"`
	ID         Hex    `json:"id,omitempty"`
}

func networkIdentifier() coding[privateNetwork] {
	return resetIfEmpty(layout(6, func(v *privateNetwork) []fieldPlace {
		return []fieldPlace{
			fieldAt(0, 1, &v.Assignment, enum(0x0F, []string{"coordinated_1", "self", "coordinated_2"})),
			fieldAt(1, 6, &v.ID, hexField[Hex](5)),
		}
	}), initialBytes{})
}

// pairing is a record of EF.IPS (TS 31.102, 4.2.101).
type pairing struct {
	Result string `json:"result,omitempty"`
	Device int    `json:"device_record,omitempty"` // in EF.IPD
}

func pairingResult() coding[string] {
	return checked(gsmText(), func(result string) error {
		if result != "" && result != "OK" && result != "KO" {
			return fmt.Errorf("%s is neither OK nor KO", quote(result))
		}
		return nil
	})
}

func pairingStatus() coding[pairing] {
	return layout(3, func(v *pairing) []fieldPlace {
		return []fieldPlace{fieldAt(0, 2, &v.Result, pairingResult()), fieldAt(2, 3, &v.Device, recordLink())}
	})
}

// nasSettings is the content of EF.NASCONFIG (TS 31.102, 4.2.94). The values are
// those of the leaves of TS 24.368.
type nasSettings struct {
	SignallingPriority     *int  `json:"signalling_priority,omitempty"`
	NMOIBehaviour          *bool `json:"nmo_i_behaviour,omitempty"`
	AttachWithIMSI         *bool `json:"attach_with_imsi,omitempty"`
	MinimumSearchTimer     *int  `json:"minimum_search_minutes,omitempty"`
	ExtendedAccessBarring  *bool `json:"extended_access_barring,omitempty"`
	T3245Behaviour         *bool `json:"use_timer_t3245,omitempty"`
	OverrideLowPriority    *bool `json:"override_low_priority,omitempty"`
	OverrideAccessBarring  *bool `json:"override_extended_access_barring,omitempty"`
	FastFirstSearch        *bool `json:"fast_first_search,omitempty"`
	EUTRADisablingCause15  *bool `json:"eutra_disabling_for_cause_15,omitempty"`
	RetryWaitTime          *int  `json:"sm_retry_wait_time,omitempty"`
	RetryAtRATChange       *bool `json:"sm_retry_at_rat_change,omitempty"`
	DefaultDCN             Hex   `json:"default_dcn_id,omitempty"`
	ExceptionDataReporting *bool `json:"exception_data_reporting,omitempty"`
	RLOSPreferredPLMNs     Hex   `json:"rlos_preferred_plmns,omitempty"`
	RLOSAllowedMCCs        Hex   `json:"rlos_allowed_mccs,omitempty"`
	NoEUTRADisablingIn5GS  *bool `json:"no_eutra_disabling_in_5gs,omitempty"`
}

func nasConfiguration() coding[nasSettings] {
	return template(func(v *nasSettings) []objectField {
		number, flag := pointer(oneByteNumber()), pointer(enabledBit())
		return []objectField{
			optionalObject(0x80, &v.SignallingPriority, number),
			optionalObject(0x81, &v.NMOIBehaviour, flag),
			optionalObject(0x82, &v.AttachWithIMSI, flag),
			optionalObject(0x83, &v.MinimumSearchTimer, number),
			optionalObject(0x84, &v.ExtendedAccessBarring, flag),
			optionalObject(0x85, &v.T3245Behaviour, flag),
			optionalObject(0x86, &v.OverrideLowPriority, flag),
			optionalObject(0x87, &v.OverrideAccessBarring, flag),
			optionalObject(0x88, &v.FastFirstSearch, flag),
			optionalObject(0x89, &v.EUTRADisablingCause15, flag),
			optionalObject(0x8A, &v.RetryWaitTime, number),
			optionalObject(0x8B, &v.RetryAtRATChange, flag),
			optionalObject(0x8C, &v.DefaultDCN, wholeHex()),
			optionalObject(0x8D, &v.ExceptionDataReporting, flag),
			optionalObject(0x8E, &v.RLOSPreferredPLMNs, wholeHex()),
			optionalObject(0x8F, &v.RLOSAllowedMCCs, wholeHex()),
			optionalObject(0x90, &v.NoEUTRADisablingIn5GS, flag),
		}
	})
}
