package openapi

import (
	"context"
	"fmt"
	"sync/atomic"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"github.com/slicecert/slicecert/openapi/internal/webhook"
)

// Live configures where telemetry comes from and where verdicts go. docs/live.md
// describes each section, and [ParseConfig] is the way to fill them.
type Live struct {
	Webhooks []webhook.Config `yaml:"webhooks"`
}

func (s *Server) addLive(config Config) error {
	return s.addWebhooks(config.Webhooks)
}

// addWebhooks subscribes each receiver now, so that it misses nothing which this
// server logs.
func (s *Server) addWebhooks(configs []webhook.Config) error {
	named := map[string]bool{}
	for i, c := range configs {
		e, err := webhook.New(c, s.log)
		if err != nil {
			return fmt.Errorf("webhooks[%d].%w", i, err)
		} else if named[c.Name] {
			return fmt.Errorf("webhooks[%d].name: another is named %q", i, c.Name)
		}
		named[c.Name] = true
		if err := s.ledger.Subscribe(context.Background(), e.Subscription); err != nil {
			return err
		}
		s.jobs = append(s.jobs, func(ctx context.Context) { e.Run(ctx, s.ledger) })
		s.metrics.addWebhook(e)
	}
	return nil
}

func (m *metrics) addWebhook(e *webhook.Endpoint) {
	auto := promauto.With(prometheus.WrapRegistererWith(prometheus.Labels{"webhook": e.Name}, m.registry))
	read := func(n *atomic.Int64) func() float64 { return func() float64 { return float64(n.Load()) } }
	for result, n := range map[string]*atomic.Int64{"sent": &e.Sent, "failed": &e.Failed, "dropped": &e.Dropped} {
		auto.NewCounterFunc(prometheus.CounterOpts{
			Name: "slicecert_webhook_attempts_total", Help: "Attempts to deliver a statement.", ConstLabels: prometheus.Labels{"result": result},
		}, read(n))
	}
	auto.NewGaugeFunc(prometheus.GaugeOpts{Name: "slicecert_webhook_behind", Help: "Ledger entries past the receiver's place."}, read(&e.Behind))
	auto.NewGaugeFunc(prometheus.GaugeOpts{Name: "slicecert_webhook_disabled", Help: "1 if the receiver answered 410 Gone."}, read(&e.Disabled))
}
