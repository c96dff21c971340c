package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/mattn/go-runewidth"
	"github.com/spf13/cobra"

	"github.com/uicc/uicc/cardimage"
	"github.com/uicc/uicc/explain"
	"github.com/uicc/uicc/internal/text/prose"
)

func (a *app) decodeTraceCommand() *cobra.Command {
	var (
		filter    explain.Filter
		oneLine   bool
		force     bool
		imageFile string
		c         *cobra.Command
	)
	c = onlyReads(prepared(&cobra.Command{
		Use:   "trace [FILE]",
		Short: "Explain a pcap, a pcapng or a recording, or make a card image from it",
		Long: `Explain a GSMTAP capture (pcap or pcapng) or a recording, from FILE or standard
input. Each command is shown with its file, its whole response and the decoded
content. PINs and keys are masked. With --json, each command is one line.

--file and --command may be repeated. A command is shown if it fits each kind of
filter that is given.

--image saves the card as it was when the trace began, for --reader virtual:FILE,
and says what the trace does not show of it.

With the key in UICC_PSK, the commands inside a secure channel are seen too.`,
		Example: `  uicc --pcap run.pcap info
  uicc decode trace run.pcap
  uicc decode trace run.pcap --oneline --file ADF.USIM --command read
  uicc decode trace run.pcap --image card.json`,
		Args: argCount(0, 1),
	}, func(args []string) (action, error) {
		chosen, err := filter.Matcher()
		if err != nil {
			return nil, err
		}
		use := func(opts explain.Options, r io.Reader) error { return a.explainTrace(opts, r, chosen, oneLine) }
		if c.Flags().Changed("image") {
			if imageFile == "" || strings.HasPrefix(imageFile, "-") {
				return nil, errors.New("--image needs the name of a file")
			}
			if oneLine || filter.Failed || len(filter.Files)+len(filter.Commands) > 0 {
				return nil, errors.New("--image takes the whole trace and shows no commands: leave out --oneline, --file, --command and --failed")
			}
			use = func(opts explain.Options, r io.Reader) error { return a.saveTraceImage(opts, r, imageFile, force) }
		} else if force {
			return nil, errors.New("--force needs --image")
		}
		if len(args) == 0 || args[0] == "-" {
			if a.scripted {
				return nil, errors.New("name a file: standard input is not free here")
			}
			return func(ctx context.Context) error { return withTrace(ctx, a.stdin, use) }, nil
		}
		return func(ctx context.Context) error {
			file, err := os.Open(args[0])
			if err != nil {
				return err
			}
			defer file.Close()
			if err := withTrace(ctx, file, use); err != nil {
				return fmt.Errorf("%s: %w", args[0], err)
			}
			return nil
		}, nil
	}))
	c.Flags().BoolVar(&oneLine, "oneline", false, "show each command on one line")
	c.Flags().StringSliceVar(&filter.Files, "file", nil, "show only the commands on the file or in the directory at `PATH`")
	c.Flags().StringSliceVar(&filter.Commands, "command", nil, "show only the commands with this `NAME`, such as select, update or \"display text\"")
	c.Flags().BoolVar(&filter.Failed, "failed", false, "show only what the card refused, did not answer, or answered senselessly")
	c.Flags().StringVar(&imageFile, "image", "", "save the card that the trace shows as a card image in `FILE`")
	c.Flags().BoolVar(&force, "force", false, "with --image, replace a file although it has other content")
	return c
}

type seekingReader struct {
	io.Reader
	io.Seeker
}

// withTrace calls use with the secure channel's key, if one is given, and with an input
// that ends when ctx does.
func withTrace(ctx context.Context, r io.Reader, use func(explain.Options, io.Reader) error) error {
	var in io.Reader = contextReader{ctx, r}
	if file, ok := r.(io.Seeker); ok { // so that its size can be checked first
		in = seekingReader{in, file}
	}
	key, err := givenPSK()
	if err != nil {
		return err
	}
	defer key.Wipe()
	return use(explain.Options{Key: key}, in)
}

func (a *app) explainTrace(opts explain.Options, r io.Reader, chosen func(explain.Step) bool, oneLine bool) error {
	text := explain.Step.String
	if oneLine {
		text = explain.Step.Line
	} else if isTerminal(a.stdout.w) {
		columns := terminalWidth(a.stdout.w) - 1
		text = func(step explain.Step) string { return wrapStep(step.String(), columns) }
	}
	steps, shown := 0, 0
	for step, err := range opts.Trace(r) {
		if steps++; err == nil && chosen(step) {
			shown++
			err = a.result(step, func() { a.printf("%s\n", text(step)) })
		}
		if err = errors.Join(err, a.stdout.err); err != nil {
			return err
		}
	}
	if shown == 0 && steps > 0 {
		a.notef("The trace has %s, and none fits the filters.", prose.Count(steps, "step"))
	}
	return nil
}

// wrapStep fits the lines of a step into some columns. What goes on in a further line
// stands below the start of its bytes or value.
func wrapStep(text string, columns int) string {
	const indent = "        " // as wide as "      > "
	var lines []string
	for line := range strings.SplitSeq(text, "\n") {
		if runewidth.StringWidth(line) > columns && len(line) > len(indent) {
			line = line[:len(indent)] + strings.Join(wrap(line[len(indent):], columns-len(indent)), "\n"+indent)
		}
		lines = append(lines, line)
	}
	return strings.Join(lines, "\n")
}

// refuseOtherImage returns an error if saving image would lose what the file has. That may
// be a backup, which has much that no trace shows.
func refuseOtherImage(name string, image *cardimage.Image) error {
	info, err := os.Stat(name)
	if err != nil || !info.Mode().IsRegular() || info.Size() == 0 {
		return nil
	}
	text, err := image.Encode()
	if err != nil {
		return err
	}
	if info.Size() == int64(len(text)) {
		if old, _ := os.ReadFile(name); bytes.Equal(old, text) {
			return nil
		}
	}
	return withAdvice(fmt.Errorf("--image would replace %s, which has other content", name), "To replace it all the same, add --force.")
}

func (a *app) saveTraceImage(opts explain.Options, r io.Reader, name string, force bool) error {
	image, coverage, err := opts.Image(r)
	if err == nil && !force {
		err = refuseOtherImage(name, image)
	}
	if err == nil {
		err = image.WriteFile(name)
	}
	if err != nil {
		return err
	}
	return a.result(coverage, func() {
		for _, note := range coverage.Notes {
			a.printf("%v\n", note)
		}
		a.printf("Saved %s: %v.\n", name, coverage)
	})
}
