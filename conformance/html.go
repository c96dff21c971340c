package conformance

import (
	_ "embed"
	"html/template"
	"io"
	"slices"
	"strings"

	"github.com/uicc/uicc/internal/text/safetext"
)

//go:embed report.html
var reportPage string

// WriteHTML writes the report as one page that needs no other file and runs no
// script: the card's identity, a summary, and then each procedure.
func (r *Report) WriteHTML(w io.Writer) error {
	page, err := template.New("report").Funcs(template.FuncMap{
		"text": safetext.Line,
		"list": func(items []string) string { return safetext.Line(strings.Join(items, ", ")) },
		"step": func(label string, requirements []string) string { return safetext.Line(stepName(label, requirements)) },
	}).Parse(reportPage)
	if err != nil {
		return err
	}
	partly := slices.DeleteFunc(slices.Clone(r.Cases), func(c Result) bool { return c.Outcome != Pass || len(c.NotObserved) == 0 })
	return page.Execute(w, struct {
		*Report
		Facts                           []fact
		Passed, Partly, Failed, Skipped int
	}{r, r.facts(), r.Count(Pass), len(partly), r.Count(Fail), r.Count(Skip)})
}
