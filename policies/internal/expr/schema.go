package expr

import (
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strings"
	"time"

	"cel.dev/cel-go/common/types"
	"cel.dev/cel-go/common/types/ref"
)

var timeType = reflect.TypeFor[time.Time]()

// A record describes one Go struct as encoding/json shows it.
type record struct {
	celType *types.Type
	fields  map[string]field
}

type field struct {
	// key is as in a Vocabulary.
	key     string
	index   []int
	celType *types.Type
	// optional is set if JSON leaves the field out when it is zero, and omitEmpty if
	// also when it is an empty list.
	optional, omitEmpty bool
}

// A schema gives CEL the types of a Go struct and of all that it holds. It is
// read-only once built.
type schema struct {
	types.Provider
	byType map[reflect.Type]*record
	byName map[string]*record
}

// typeOf returns nil for a type that rules cannot read. Maps are among those on
// purpose: CEL walks them in no fixed order, and a replay must agree.
func (s *schema) typeOf(t reflect.Type) *types.Type {
	switch t.Kind() {
	case reflect.Bool:
		return types.BoolType
	case reflect.String:
		return types.StringType
	case reflect.Float32, reflect.Float64:
		return types.DoubleType
	case reflect.Int, reflect.Int8, reflect.Int16, reflect.Int32, reflect.Int64:
		return types.IntType
	case reflect.Uint, reflect.Uint16, reflect.Uint32, reflect.Uint64:
		return types.UintType
	case reflect.Pointer:
		return s.typeOf(t.Elem())
	case reflect.Slice, reflect.Array:
		if elem := s.typeOf(t.Elem()); elem != nil {
			return types.NewListType(elem)
		}
	case reflect.Struct:
		if t == timeType {
			return types.TimestampType
		}
		return s.recordOf(t).celType
	}
	return nil
}

func (s *schema) recordOf(t reflect.Type) *record {
	r, ok := s.byType[t]
	if !ok {
		r = &record{celType: types.NewObjectType(t.String()), fields: map[string]field{}}
		s.byType[t], s.byName[t.String()] = r, r
		s.addFields(r, t, nil)
	}
	return r
}

// addFields flattens embedded structs. As in JSON, of two fields with one name
// the shallower wins.
func (s *schema) addFields(r *record, t reflect.Type, parent []int) {
	for f := range t.Fields() {
		index := slices.Concat(parent, f.Index)
		name, options, _ := strings.Cut(f.Tag.Get("json"), ",")
		if f.Anonymous && name == "" && f.Type.Kind() == reflect.Struct {
			s.addFields(r, f.Type, index)
			continue
		}
		if name == "" || name == "-" || !f.IsExported() {
			continue
		}
		other, taken := r.fields[name]
		if celType := s.typeOf(f.Type); celType != nil && (!taken || len(index) < len(other.index)) {
			r.fields[name] = field{t.Name() + "." + name, index, celType, strings.Contains(options, "omit"), strings.Contains(options, "omitempty")}
		}
	}
}

func (r *record) names() []string { return slices.Sorted(maps.Keys(r.fields)) }

func (s *schema) FindStructType(name string) (*types.Type, bool) {
	if r, ok := s.byName[name]; ok {
		return types.NewTypeTypeWithParam(r.celType), true
	}
	return s.Provider.FindStructType(name)
}

func (s *schema) FindStructFieldNames(name string) ([]string, bool) {
	if r, ok := s.byName[name]; ok {
		return r.names(), true
	}
	return s.Provider.FindStructFieldNames(name)
}

func (s *schema) FindStructFieldType(name, fieldName string) (*types.FieldType, bool) {
	if r, ok := s.byName[name]; ok {
		f, ok := r.fields[fieldName]
		return &types.FieldType{Type: f.celType}, ok
	}
	return s.Provider.FindStructFieldType(name, fieldName)
}

// NativeToValue wraps a Go value without copying what it holds.
func (s *schema) NativeToValue(native any) ref.Val {
	if v, ok := native.(ref.Val); ok {
		return v
	}
	return s.wrap(reflect.ValueOf(native))
}

func (s *schema) wrap(v reflect.Value) ref.Val {
	switch v = reflect.Indirect(v); {
	case !v.IsValid():
		return types.NullValue
	case v.Kind() == reflect.Bool:
		return types.Bool(v.Bool())
	case v.Kind() == reflect.String:
		return types.String(v.String())
	case v.CanFloat():
		return types.Double(v.Float())
	case v.CanInt():
		return types.Int(v.Int())
	case v.CanUint():
		return types.Uint(v.Uint())
	case v.Kind() == reflect.Slice, v.Kind() == reflect.Array:
		return types.NewDynamicList(s, v.Interface())
	}
	if r, ok := s.byType[v.Type()]; ok {
		return object{s, r, v}
	}
	return types.DefaultTypeAdapter.NativeToValue(v.Interface())
}

// An object is a struct as a CEL value.
type object struct {
	schema *schema
	record *record
	value  reflect.Value
}

func (o object) lookup(name ref.Val) (reflect.Value, field, bool) {
	key, _ := name.(types.String)
	f, ok := o.record.fields[string(key)]
	if !ok {
		return reflect.Value{}, f, false
	}
	return o.value.FieldByIndex(f.index), f, true
}

// Get makes an absent figure an error, never a zero that could pass a limit.
func (o object) Get(name ref.Val) ref.Val {
	v, _, ok := o.lookup(name)
	if !ok || v.Kind() == reflect.Pointer && v.IsNil() {
		return types.NewErr("this report has no %v; test for it with has()", name)
	}
	return o.schema.wrap(v)
}

// IsSet answers has(): whether the field is in the JSON, and not null.
func (o object) IsSet(name ref.Val) ref.Val {
	v, f, ok := o.lookup(name)
	switch {
	case !ok:
		return types.False
	case v.Kind() == reflect.Pointer:
		return types.Bool(!v.IsNil())
	case f.omitEmpty && v.Kind() == reflect.Slice:
		return types.Bool(v.Len() > 0)
	}
	return types.Bool(!f.optional || !v.IsZero())
}

func (o object) Equal(other ref.Val) ref.Val {
	p, ok := other.(object)
	if !ok || p.record != o.record {
		return types.False
	}
	for name := range o.record.fields {
		key := types.String(name)
		set := o.IsSet(key)
		if set != p.IsSet(key) || set == types.True && o.Get(key).Equal(p.Get(key)) != types.True {
			return types.False
		}
	}
	return types.True
}

func (o object) ConvertToNative(t reflect.Type) (any, error) {
	return nil, fmt.Errorf("cannot convert %v to %v", o.record.celType, t)
}

func (o object) ConvertToType(t ref.Type) ref.Val {
	if t == types.TypeType {
		return o.record.celType
	}
	return types.NewErr("cannot convert %v to %v", o.record.celType, t)
}

func (o object) Type() ref.Type { return o.record.celType }
func (o object) Value() any     { return o }
