package telemetry

import (
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/slicecert/slicecert/engine/internal/strictjson"
	"github.com/slicecert/slicecert/engine/telemetry/internal/cell"
)

// DecodePrometheus reads the reply to a query_range request, or several replies
// one after another. It refuses a reply that reports an error, or that may be
// partial because it carries warnings. An empty result is not an error.
func DecodePrometheus(f File) ([]Series, error) { return decodeAs(FormatPrometheus, f) }

// DecodeOTLP reads an OTLP/JSON request to export metrics, or several one after
// another. The attributes of a resource and of a point become labels. A
// histogram or summary NAME gives NAME_count, and either NAME, its mean, or
// NAME_sum, from which [Align] finds the mean.
func DecodeOTLP(f File) ([]Series, error) { return decodeAs(FormatOTLP, f) }

func decodeAs(format string, f File) ([]Series, error) {
	c := new(converter)
	d, err := c.open(f)
	if err != nil {
		return nil, err
	}
	d.format = format
	return c.decodeJSON(d)
}

// A decoder reads the series in one JSON file.
type decoder struct {
	*strictjson.Scanner
	collector
	clock cell.Clock
}

func (c *converter) decodeJSON(d document) ([]Series, error) {
	r := &decoder{Scanner: strictjson.New(d.text), collector: collector{budget: &c.budget}}
	read, unit, what := r.reply, "s", "Read Prometheus replies"
	if d.format == FormatOTLP {
		read, unit, what = r.export, "ns", "Read OTLP metrics"
	}
	r.clock.Unit, _ = cell.ParseUnit(unit)
	for more := true; more; more = r.Peek() == '{' || r.Peek() == '[' {
		if err := read(); err != nil {
			return nil, inFile(d.Name, err)
		}
	}
	if err := r.End(); err != nil {
		return nil, inFile(d.Name, err)
	}
	for i := range r.series {
		r.series[i].Source = d.Name
		d.noteEncoding(&r.series[i])
	}
	c.record.step(what, d.Name)
	return r.series, nil
}

// noteEncoding warns if a guess at the code page shaped one of the names.
func (d document) noteEncoding(s *Series) {
	if d.guessed && strings.ContainsFunc(s.Key(), func(r rune) bool { return r > '~' }) {
		s.notes = append(s.notes, note{"assumed_encoding", "the name was not UTF-8 and was read as windows-1252; set encoding if it looks wrong"})
	}
}

// text returns a field reader that stores a scalar.
func (r *decoder) text(into *string) (err error) {
	*into, err = r.Scalar()
	*into = shorten(*into)
	return err
}

func (r *decoder) time(into *int64) error {
	text, err := r.Scalar()
	if err != nil {
		return err
	}
	if *into, err = r.clock.Parse(text); err != nil {
		return fmt.Errorf("%s %w", strictjson.Quote(text), err)
	}
	return nil
}

// value reads a number, which may be in a string, as NaN and the infinities are.
func (r *decoder) value(into *float64) (err error) {
	if r.Null() {
		*into = math.NaN()
		return nil
	}
	text, err := r.Scalar()
	if err != nil {
		return err
	}
	if *into, err = strconv.ParseFloat(text, 64); err != nil {
		return fmt.Errorf("%s is not a number", strictjson.Quote(text))
	}
	return nil
}

func (r *decoder) reply() error {
	if r.Peek() == '[' { // promtool prints the result alone
		return r.Array(r.result)
	}
	var status, failure, warning, resultType string
	err := r.Fields(func(key string) error {
		switch key {
		case "status":
			return r.text(&status)
		case "error":
			return r.text(&failure)
		case "warnings":
			return r.Array(func(int) error { warning = "a warning"; return r.text(&failure) })
		case "isPartial":
			var partial string
			err := r.text(&partial)
			if partial == "true" {
				warning, failure = "the mark", key
			}
			return err
		case "data":
			return r.data(&resultType)
		}
		return r.Skip()
	})
	switch {
	case err != nil:
		return err
	case status == "error":
		return fmt.Errorf("the query failed: %.300q", failure)
	case status != "success":
		return fmt.Errorf("the reply's status is %.40q, not \"success\"; save the whole reply of /api/v1/query_range", status)
	case warning != "":
		return fmt.Errorf("the reply may be partial, as it carries %s %.300q; mend the cause and query again", warning, failure)
	case resultType == "":
		return errors.New("the reply has no data.resultType; save the whole reply of /api/v1/query_range")
	}
	return nil
}

var errInstant = errors.New("the reply is for one instant; ask /api/v1/query_range, with start, end and step")

func (r *decoder) data(resultType *string) error {
	return r.Fields(func(key string) error {
		switch key {
		case "resultType":
			if err := r.text(resultType); err != nil || *resultType == "matrix" {
				return err
			}
			return fmt.Errorf("%.40q is not \"matrix\": %w", *resultType, errInstant)
		case "result":
			return r.Array(r.result)
		}
		return r.Skip()
	})
}

func (r *decoder) result(int) error {
	s := Series{Labels: map[string]string{}, restamped: true}
	err := r.Fields(func(key string) error {
		switch key {
		case "metric":
			return r.Fields(func(label string) error {
				if label == "__name__" {
					return r.text(&s.Name)
				}
				value, err := r.Scalar()
				if err != nil {
					return err
				}
				return setLabel(s.Labels, label, value)
			})
		case "values":
			return r.Array(func(int) error { return r.pair(&s) })
		case "value":
			return errInstant
		case "histograms":
			return errors.New("a native histogram is not one number; query histogram_quantile or histogram_avg of it")
		}
		return r.Skip()
	})
	if err != nil || len(s.Times) == 0 {
		return err
	}
	return r.add(s)
}

func (r *decoder) pair(s *Series) error {
	var t int64
	var v float64
	parts := 0
	err := r.Array(func(i int) error {
		if parts++; i == 0 {
			return r.time(&t)
		}
		return r.value(&v)
	})
	if err != nil {
		return err
	} else if parts != 2 {
		return errors.New("a sample must be a time and a value")
	}
	s.Times, s.Values = append(s.Times, t), append(s.Values, v)
	return r.budget.addSamples(1)
}
