package watch

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/slicecert/slicecert/audit"
	"github.com/slicecert/slicecert/engine"
)

const (
	requester = "slicecert watch"
	// An era is so many windows of the telemetry's time. A watch numbers its reports in each
	// era by their idempotency keys, so that of two replicas only one can make the next.
	windowsInEra = 100
	// Erasing a report's evidence frees its key, so the search goes past so many free ones.
	mostErased = 8
)

var errFree = errors.New("no report has this key")

// recall returns what the watch reported within an era of a time, and some more, with the
// request for its next report.
func (wr *Watcher) recall(ctx context.Context, at time.Time) (earlier []*engine.Attribution, next audit.Request, err error) {
	now := at.UnixNano() / int64(wr.Window) / windowsInEra
	next = wr.request(now, 0)
	for era := now - 1; era <= now+1; era++ {
		for n, free := 0, 0; free <= mostErased; n++ {
			req := wr.request(era, n)
			req.Prepare = func(context.Context, *audit.Request) error { return errFree }
			c, err := wr.Certify(ctx, req)
			if errors.Is(err, errFree) {
				free++
				continue
			} else if err != nil {
				return nil, next, err
			}
			earlier, free = append(earlier, &c.Report.Attribution), 0
			if era == now {
				next = wr.request(era, n+1)
			}
		}
	}
	return earlier, next, nil
}

func (wr *Watcher) request(era int64, n int) audit.Request {
	req, key := wr.Request, fmt.Sprintf("%s %v %d/%d", wr.Name, wr.Window, era, n)
	req.Requester, req.Idempotency = requester, audit.Idempotency{Key: key, Body: []byte(key)}
	return req
}
