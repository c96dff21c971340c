package conformance_test

import (
	"encoding/json"
	"strings"
	"testing"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/conformance"
	"github.com/uicc/uicc/conformance/virtualbench"
	"github.com/uicc/uicc/usim"
	"github.com/uicc/uicc/usim/ef"
	"github.com/uicc/uicc/virtual"
)

func TestReportsNameTheCard(t *testing.T) {
	iccid, err := usim.Read(t.Context(), usim.New(virtual.New(virtual.Options{}).Connect()), ef.ICCID)
	if err != nil {
		t.Fatal(err)
	}
	bench := withFault(virtualbench.New(virtualbench.Options{}), replacing(apdu.InsIncrease, 0x9850, 0x9000))
	report, err := conformance.Run(t.Context(), bench,
		[]conformance.Procedure{procedure(t, "31.122/6.4.3.1.4"), procedure(t, "31.122/6.5.4.3"), procedure(t, "31.122/6.8.1.8")}, conformance.Options{})
	var junit, page strings.Builder
	asJSON, _ := json.Marshal(report)
	if err != nil || report.WriteJUnit(&junit) != nil || report.WriteHTML(&page) != nil {
		t.Fatal(err)
	}
	expectText(t, string(asJSON), `"card":\{"iccid":"`+iccid+`","atr":"3B[0-9A-F]+","reader":"none: a virtual card, in software"\},"date":"2[^"]+","version":"[^"]+"\}$`)
	expectText(t, junit.String(), `<property name="iccid" value="`+iccid+`">.*name="atr".*name="date".*name="version"`)
	expectText(t, page.String(), iccid+`.*1 passed, 1 failed, 1 skipped.*href="#p2".*Requirements: CR2, CR5.*id="p2".*reached: CR1, CR2, CR3, CR4, CR5, CR6<.*step i \[CR6\].*INCREASE <code>8032`)
}

func TestPageShowsTextAsText(t *testing.T) {
	const hostile = "<img src=x>\u202e"
	list := []string{hostile}
	report := &conformance.Report{
		Stopped: hostile, Version: hostile, Card: conformance.Identity{ICCID: hostile, ATR: hostile, Reader: hostile},
		Cases: []conformance.Result{{
			ID: hostile, Title: hostile, Outcome: conformance.Fail, Reason: hostile, NotRestored: list, Requirements: list,
			NotObserved: []conformance.Unobserved{{Step: hostile, Requirements: list, Expected: hostile}},
			Failure: &conformance.Failure{Step: hostile, Requirements: list, Expected: hostile, Got: hostile,
				Exchanges: []conformance.Exchange{{Step: hostile, Command: hostile, Reply: hostile, Name: hostile, Meaning: hostile}}},
		}},
	}
	var page strings.Builder
	if err := report.WriteHTML(&page); err != nil {
		t.Fatal(err)
	}
	if text := page.String(); strings.Contains(text, "<img") || strings.Contains(text, "\u202e") || !strings.Contains(text, "&lt;img src=x&gt;") {
		t.Errorf("the text is not escaped:\n%s", text)
	}
}
