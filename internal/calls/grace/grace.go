// Package grace lets work outlast its caller's context, where stopping halfway would
// leave a card worse off: tidying up, or the second half of a change.
package grace

import (
	"context"
	"time"
)

// After returns a context that ends a period later than ctx does.
func After(ctx context.Context, period time.Duration) (context.Context, context.CancelFunc) {
	later, cancel := context.WithCancelCause(context.WithoutCancel(ctx))
	stop := context.AfterFunc(ctx, func() {
		select {
		case <-time.After(period):
			cancel(ctx.Err())
		case <-later.Done():
		}
	})
	return later, func() { stop(); cancel(nil) }
}
