// Package explain says what a trace of a card means.
//
// [Trace] reads a GSMTAP capture, as package trace or a SIMtrace sniffer writes
// it, or a recording. It follows the selected file on each logical channel, joins
// GET RESPONSE to its command, and decodes FCPs and the files that package ef
// knows. PINs and keys are masked as in package trace, even where the capture
// has them. Given its key in [Options], a secure channel is opened too.
//
// A [Step] prints in full or on one line, and a [Filter] chooses among steps.
// [Image] makes a card image from a trace, for package virtual to run.
package explain
