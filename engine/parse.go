package engine

import (
	"errors"
	"fmt"
	"math"
	"strings"
	"time"

	"github.com/slicecert/slicecert/engine/internal/strictjson"
)

// ParseWindow reads a window from JSON and validates it. It refuses unknown
// fields and duplicate keys, and stops reading as soon as a limit is passed.
// Every error is an [*InputError].
func ParseWindow(data []byte) (*Window, error) {
	if len(data) > MaxBytes {
		return nil, overLimit("", "bytes", MaxBytes)
	}
	p := parser{Scanner: strictjson.New(data)}
	w := new(Window)
	err := p.window(w)
	if err == nil {
		err = p.End()
	}
	if err != nil {
		return nil, located(err)
	}
	if err := w.Validate(); err != nil {
		return nil, err
	}
	return w, nil
}

// UnmarshalJSON reads a window as ParseWindow does, so that a window inside
// another document is held to the same rules.
func (w *Window) UnmarshalJSON(data []byte) error {
	parsed, err := ParseWindow(data)
	if err == nil {
		*w = *parsed
	}
	return err
}

// UnmarshalJSON reads an array of numbers and nulls.
func (s *Series) UnmarshalJSON(data []byte) error {
	p := parser{Scanner: strictjson.New(data)}
	if err := p.series(s); err != nil {
		return located(err)
	}
	return nil
}

// located turns a scanner's error into an InputError.
func located(err error) *InputError {
	var field string
	if e, ok := errors.AsType[*strictjson.Error](err); ok {
		field, err = e.Path, e.Err
	}
	limit, _ := errors.AsType[*InputError](err)
	return &InputError{Field: field, Reason: err.Error(), TooLarge: limit != nil && limit.TooLarge}
}

type parser struct {
	*strictjson.Scanner
	values  int       // samples read so far, in all series
	scratch []float64 // so that each series is allocated once, at its length
}

func (p *parser) window(w *Window) error {
	w.Resources = []Resource{}
	known := []string{"start", "interval_ms", "incident_start", "signal", "harm_metric", "clock_error_ms", "resources", "slices", "conversion"}
	return p.Object(known, func(key string) (err error) {
		switch key {
		case "start":
			return p.time(&w.Start)
		case "interval_ms":
			w.IntervalMS, err = p.Number()
			return err
		case "incident_start":
			return p.time(&w.IncidentStart)
		case "signal":
			return p.text(&w.Signal)
		case "harm_metric":
			return p.text(&w.HarmMetric)
		case "clock_error_ms":
			return p.optionalNumber(&w.ClockErrorMS)
		case "resources":
			return parseList(p, &w.Resources, "resources", MaxResources, p.resource)
		case "slices":
			return parseList(p, &w.Slices, "slices", MaxSlices, p.slice)
		default:
			w.Conversion = &Conversion{Sources: []Source{}, Steps: []string{}}
			return p.conversion(w.Conversion)
		}
	})
}

func (p *parser) resource(r *Resource) error {
	return p.Object([]string{"name", "usage_metric", "capacity", "utilisation", "second_reading"}, func(key string) (err error) {
		switch key {
		case "name":
			return p.text(&r.Name)
		case "usage_metric":
			return p.text(&r.UsageMetric)
		case "capacity":
			// Once read, a capacity of 0 could not be told from none.
			if r.Capacity, err = p.Number(); err == nil && r.Capacity == 0 {
				return errors.New(badCapacity)
			}
			return err
		case "utilisation":
			return p.series(&r.Utilisation)
		default:
			return p.series(&r.SecondReading)
		}
	})
}

func (p *parser) slice(s *Slice) error {
	return p.Object([]string{"id", "metrics", "allocation", "objective", "depends_on"}, func(key string) error {
		switch key {
		case "id":
			return p.text(&s.ID)
		case "metrics":
			return p.seriesByName(&s.Metrics, "metrics on a slice", MaxMetrics)
		case "objective":
			return p.optionalNumber(&s.Objective)
		case "depends_on":
			return parseList(p, &s.DependsOn, "slices", MaxSlices, p.text)
		default:
			return p.seriesByName(&s.Allocation, "resources", MaxResources)
		}
	})
}

func (p *parser) conversion(c *Conversion) error {
	return p.Object([]string{"sources", "steps", "warnings", "inferred_usage", "guesses"}, func(key string) error {
		switch key {
		case "sources":
			return parseList(p, &c.Sources, "sources", maxNotes, func(s *Source) error {
				return p.texts([]string{"name", "format", "sha256"}, &s.Name, &s.Format, &s.SHA256)
			})
		case "steps":
			return parseList(p, &c.Steps, "steps", maxNotes, p.text)
		case "inferred_usage":
			return parseList(p, &c.InferredUsage, "resources", MaxResources, p.text)
		case "guesses":
			return parseList(p, &c.Guesses, "guesses", maxNotes, p.text)
		default:
			return parseList(p, &c.Warnings, "warnings", maxNotes, func(w *Warning) error {
				known := []string{"code", "slice", "metric", "resource", "message"}
				return p.texts(known, &w.Code, &w.Slice, &w.Metric, &w.Resource, &w.Message)
			})
		}
	})
}

func parseList[T any](p *parser, list *[]T, what string, most int, element func(*T) error) error {
	return p.Array(func(i int) error {
		if i == most {
			return overLimit("", what, most)
		}
		*list = append(*list, *new(T))
		return element(&(*list)[i])
	})
}

func (p *parser) seriesByName(m *map[string]Series, what string, most int) error {
	return p.Map(func(name string) error {
		if len(*m) == most {
			return overLimit("", what, most)
		}
		if *m == nil {
			*m = map[string]Series{}
		}
		var s Series
		err := p.series(&s)
		(*m)[name] = s
		return err
	})
}

func (p *parser) series(s *Series) error {
	p.scratch = p.scratch[:0]
	err := p.Array(func(i int) (err error) {
		if i == MaxSamples {
			return overLimit("", "samples in a series", MaxSamples)
		}
		v := math.NaN()
		if !p.Null() {
			v, err = p.Number()
		}
		p.scratch = append(p.scratch, v)
		return err
	})
	if p.values += len(p.scratch); err == nil && p.values > MaxValues {
		return overLimit("", "samples in all", MaxValues)
	}
	*s = append(Series{}, p.scratch...)
	return err
}

func (p *parser) optionalNumber(x **float64) error {
	v, err := p.Number()
	*x = &v
	return err
}

func (p *parser) text(s *string) (err error) {
	*s, err = p.String()
	return err
}

// texts reads an object whose fields are all strings.
func (p *parser) texts(known []string, fields ...*string) error {
	return p.Object(known, func(key string) error {
		i := 0
		for known[i] != key {
			i++
		}
		return p.text(fields[i])
	})
}

func (p *parser) time(t *time.Time) error {
	text, err := p.String()
	if err != nil {
		return err
	}
	// RFC 3339 allows a lower-case t and z, and a space in place of the T.
	if *t, err = time.Parse(time.RFC3339, strings.Replace(strings.ToUpper(text), " ", "T", 1)); err != nil {
		return fmt.Errorf("%s is not an RFC 3339 time with a zone, such as 2026-01-05T09:00:00Z", strictjson.Quote(text))
	}
	*t = t.UTC()
	return nil
}
