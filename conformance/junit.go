package conformance

import (
	"encoding/xml"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/uicc/uicc/internal/text/safetext"
)

type junitCounts struct {
	Tests    int `xml:"tests,attr"`
	Failures int `xml:"failures,attr"`
	Errors   int `xml:"errors,attr"`
	Skipped  int `xml:"skipped,attr"`
}

type junitSuites struct {
	XMLName xml.Name `xml:"testsuites"`
	junitCounts
	Suites []*junitSuite `xml:"testsuite"`
}

type junitSuite struct {
	Name string `xml:"name,attr"`
	junitCounts
	Properties *junitProperties `xml:"properties"`
	Cases      []junitCase      `xml:"testcase"`
}

type junitProperties struct {
	List []junitProperty `xml:"property"`
}

type junitProperty struct {
	Name  string `xml:"name,attr"`
	Value string `xml:"value,attr"`
}

type junitCase struct {
	Name    string     `xml:"name,attr"`
	Class   string     `xml:"classname,attr"`
	Time    string     `xml:"time,attr"`
	Failure *junitNote `xml:"failure"`
	Error   *junitNote `xml:"error"`
	Skipped *junitNote `xml:"skipped"`
	Output  string     `xml:"system-out,omitempty"`
}

type junitNote struct {
	Message string `xml:"message,attr"`
	Text    string `xml:",chardata"`
}

// WriteJUnit writes the report as JUnit XML, with a test suite for each part of
// the IDs before the slash, whose properties are the card's identity, the date and
// the version. A run that stopped early has a further case, in error.
func (r *Report) WriteJUnit(w io.Writer) error {
	var doc junitSuites
	for _, result := range r.Cases {
		doc.add(junitCaseOf(result))
	}
	if r.Stopped != "" {
		doc.add(junitCase{Name: "run to the end", Class: junitOtherSuite, Time: "0", Error: &junitNote{Message: safetext.Line(r.Stopped)}})
	}
	var properties junitProperties
	for _, f := range r.facts() {
		properties.List = append(properties.List, junitProperty{f.Key, f.Value})
	}
	if len(properties.List) > 0 {
		for _, suite := range doc.Suites {
			suite.Properties = &properties
		}
	}
	text, err := xml.MarshalIndent(doc, "", "  ")
	if err == nil {
		_, err = io.WriteString(w, xml.Header+string(text)+"\n")
	}
	return err
}

const junitOtherSuite = "conformance"

func junitCaseOf(r Result) junitCase {
	suite, _, ok := strings.Cut(r.ID, "/")
	if !ok {
		suite = junitOtherSuite
	}
	c := junitCase{
		Name:  safetext.Line(strings.TrimSpace(r.ID + " " + r.Title)),
		Class: suite,
		Time:  strconv.FormatFloat(r.Duration.Seconds(), 'f', 3, 64),
	}
	details := strings.Join(r.details(), "\n")
	switch {
	case r.Outcome == Skip:
		c.Skipped = &junitNote{Message: safetext.Line(r.Reason)}
		if len(r.NotObserved) > 0 {
			c.Skipped.Text = details
		}
	case r.Failure != nil:
		c.Failure = &junitNote{safetext.Line(stepName(r.Failure.Step, r.Failure.Requirements) + ": " + r.Failure.summary()), details}
	case r.Outcome == Fail:
		c.Failure = &junitNote{ErrNotRestored.Error(), details}
	default:
		c.Output = details
	}
	return c
}

func (doc *junitSuites) add(c junitCase) {
	i := slices.IndexFunc(doc.Suites, func(s *junitSuite) bool { return s.Name == c.Class })
	if i < 0 {
		i, doc.Suites = len(doc.Suites), append(doc.Suites, &junitSuite{Name: c.Class})
	}
	suite := doc.Suites[i]
	suite.Cases = append(suite.Cases, c)
	suite.count(c)
	doc.count(c)
}

func (n *junitCounts) count(c junitCase) {
	n.Tests++
	switch {
	case c.Failure != nil:
		n.Failures++
	case c.Error != nil:
		n.Errors++
	case c.Skipped != nil:
		n.Skipped++
	}
}
