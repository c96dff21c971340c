package ef

import (
	"errors"
	"fmt"
)

// accessGroups is an entry of EF.CAG (TS 31.102, 4.4.11.14). It has IDs or a Range.
type accessGroups struct {
	PLMN    PLMN        `json:"plmn"`
	CAGOnly bool        `json:"cag_only"` // use no other cells of this network
	IDs     []Hex       `json:"ids,omitempty"`
	Range   *groupRange `json:"range,omitempty"`
}

type groupRange struct {
	First Hex `json:"first"`
	Last  Hex `json:"last"`
}

func closedAccessGroups() coding[[]accessGroups] {
	return emptyAsList(emptyIfBlank(inFrame(afterLength(2), framedList(afterLength(1), accessGroupEntry())), initialBytes{}))
}

func accessGroupEntry() coding[accessGroups] {
	const flagsAt, idsAt, cagOnly, isRange = 3, 4, 0x01, 0x02
	head := layout(idsAt, func(v *accessGroups) []fieldPlace {
		return []fieldPlace{fieldAt(0, flagsAt, &v.PLMN, plmn()), fieldAt(flagsAt, idsAt, &v.CAGOnly, bit(cagOnly))}
	})
	idList := framedList(ofSize(4), wholeHex())
	return coding[accessGroups]{
		decode: func(b []byte) (accessGroups, error) {
			v, err := head.decode(b)
			if err == nil {
				v.IDs, err = idList.decode(b[idsAt:])
			}
			if err != nil || b[flagsAt]&isRange == 0 {
				return v, err
			}
			if len(v.IDs) != 2 {
				return v, fmt.Errorf("a range has 2 IDs, not %d", len(v.IDs))
			}
			v.IDs, v.Range = nil, &groupRange{v.IDs[0], v.IDs[1]}
			return v, nil
		},
		encode: func(v accessGroups, old []byte) ([]byte, error) {
			switch {
			case v.PLMN == PLMN{}:
				return nil, errors.New("plmn is missing")
			case v.Range != nil && len(v.IDs) > 0:
				return nil, errors.New("an entry has either ids or a range")
			case v.Range != nil:
				v.IDs = []Hex{v.Range.First, v.Range.Last}
			}
			if len(old) < idsAt {
				old = make([]byte, idsAt)
			}
			b, err := head.encode(v, old[:idsAt])
			if err != nil {
				return nil, err
			}
			setBits(&b[flagsAt], isRange, v.Range != nil)
			ids, err := idList.encode(v.IDs, nil)
			return append(b, ids...), err
		},
	}
}

// steeringRule is an entry of EF.SOR-CMCI (TS 31.102, 4.4.11.15): how long a session
// that meets the criterion may delay a change of network.
type steeringRule struct {
	Timer     Hex    `json:"timer"` // Tsor-cm, as TS 24.501 codes it
	Criterion string `json:"criterion"`
	DNN       string `json:"dnn,omitempty"`
	Value     Hex    `json:"value,omitempty"` // of any other criterion
}

func steeringRules() coding[[]steeringRule] {
	const byDNN = "dnn"
	criterion := present(enum(0xFF, []string{0x01: byDNN, 0xFF: "match_all"}))
	dnn := inFrame(afterLength(1), accessPointName())
	stored := sequence(func(v *steeringRule) []framedField {
		return []framedField{
			framed(ofSize(1), &v.Timer, wholeHex()),
			framed(ofSize(1), &v.Criterion, criterion),
			framed(allTheRest(), &v.Value, wholeHex()),
		}
	})
	rule := convertedTo(stored,
		func(v steeringRule) (_ steeringRule, err error) {
			if v.Criterion == byDNN {
				v.DNN, err = dnn.decode(v.Value)
				v.Value = nil
			}
			return v, err
		},
		func(v steeringRule) (steeringRule, error) {
			code, err := criterion.encode(v.Criterion, nil)
			if err != nil {
				return v, fieldError{"criterion", err}
			}
			name, _ := criterion.decode(code)
			switch {
			case name == byDNN && len(v.Value) == 0:
				v.Value, err = present(dnn).encode(v.DNN, nil)
				if err != nil {
					err = fieldError{byDNN, err}
				}
			case name == byDNN || v.DNN != "":
				err = errors.New("the criterion dnn takes a dnn, and any other a value")
			}
			return v, err
		})
	return emptyAsList(objectAmongOthers(0x80, framedList(afterLength(2), rule)))
}

// disasterSettings is the content of EF.DRI (TS 31.102, 4.4.11.17).
type disasterSettings struct {
	Enabled      bool       `json:"enabled"`
	RoamingWait  *waitRange `json:"roaming_wait,omitempty"`
	ReturnWait   *waitRange `json:"return_wait,omitempty"`
	VisitedLists *int       `json:"visited_lists_indicator,omitempty"` // whether a visited network's lists apply
}

type waitRange struct {
	Min *int `json:"min_seconds,omitempty"`
	Max *int `json:"max_seconds,omitempty"`
}

const disasterSize = 7

func disasterRoaming() coding[disasterSettings] {
	wait := layout(2, func(v *waitRange) []fieldPlace {
		return []fieldPlace{fieldAt(0, 1, &v.Min, gprsTimer()), fieldAt(1, 2, &v.Max, gprsTimer())}
	})
	return emptyIfBlank(layout(disasterSize, func(v *disasterSettings) []fieldPlace {
		return []fieldPlace{
			fieldAt(0, 1, &v.Enabled, bit(0x01)),
			fieldAt(0, disasterSize, &v.RoamingWait, disasterParameter(0x01, 2, 4, wait)),
			fieldAt(0, disasterSize, &v.ReturnWait, disasterParameter(0x02, 4, 6, wait)),
			fieldAt(0, disasterSize, &v.VisitedLists, disasterParameter(0x04, 6, 7, oneByteNumber())),
		}
	}), initialBytes{start: "\x00"})
}

// disasterParameter is b[from:to] of EF.DRI, or nil if a bit of the second byte says that it is absent.
func disasterParameter[T any](absent byte, from, to int, c coding[T]) coding[*T] {
	return fixedSize(disasterSize,
		func(b []byte) (*T, error) {
			if b[1]&absent != 0 {
				return nil, nil
			}
			return pointer(c).decode(b[from:to])
		},
		func(v *T, b []byte) error {
			setBits(&b[1], absent, v == nil)
			return pointer(c).overwrite(v, b[from:to])
		})
}

// gprsTimer is seconds, or nil for a timer that is deactivated (TS 24.008, 10.5.7.3).
func gprsTimer() coding[*int] {
	const unitShift, mostSteps, deactivated = 5, 0x1F, 7
	units := []int{2, 60, 360}
	return fixedSize(1,
		func(b []byte) (*int, error) {
			switch unit, steps := int(b[0]>>unitShift), int(b[0]&mostSteps); {
			case unit == deactivated:
				return nil, nil
			case unit < len(units):
				return new(steps * units[unit]), nil
			default:
				return new(steps * 60), nil // a unit without a meaning counts as a minute
			}
		},
		func(seconds *int, b []byte) error {
			if seconds == nil {
				b[0] = deactivated << unitShift
				return nil
			}
			for unit, step := range units {
				if *seconds >= 0 && *seconds%step == 0 && *seconds/step <= mostSteps {
					b[0] = byte(unit<<unitShift | *seconds/step)
					return nil
				}
			}
			return fmt.Errorf("%d is not 0 to 31 times 2, 60 or 360", *seconds)
		})
}
