package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math/big"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/hashicorp/terraform-plugin-go/tftypes"
)

// The remote system. Tests read and edit its files:
//
//	objects/<id>           an object
//	calls                  a line for each change
//	processes              the id of each process that was configured
//	faults/<point> <name>  what goes wrong there: "fail" or "crash" once, or "hold" for as long as the file exists
type world struct{ folder string }

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func (w *world) path(parts ...string) string {
	return filepath.Join(w.folder, filepath.Join(parts...))
}

func (w *world) open() {
	must(0, os.MkdirAll(w.path("objects"), 0o755))
	w.note("processes", fmt.Sprint(os.Getpid()))
}

func (w *world) note(file, line string) {
	log := must(os.OpenFile(w.path(file), os.O_APPEND|os.O_CREATE|os.O_WRONLY, 0o644))
	defer log.Close()
	must(fmt.Fprintln(log, line))
}

// A failure quotes `detail`, as careless providers do.
func (w *world) fault(ctx context.Context, point, name, detail string) error {
	file := w.path("faults", point+" "+name)
	for held := false; ; held = true {
		kind, _ := os.ReadFile(file)
		switch strings.TrimSpace(string(kind)) {
		case "fail":
			os.Remove(file)
			return errors.New("the lab refused " + detail)
		case "crash":
			os.Remove(file)
			panic("the lab is on fire " + detail)
		case "hold":
			if !held {
				w.note("held", point+" "+name)
			}
		default:
			return nil
		}
		select {
		case <-ctx.Done():
			return errors.New("stopped while waiting")
		case <-time.After(20 * time.Millisecond):
		}
	}
}

func (w *world) save(id string, value tftypes.Value, kind tftypes.Type) {
	must(0, os.WriteFile(w.path("objects", id), must(json.Marshal(plain(value, kind))), 0o644))
}

func (w *world) load(id string, kind tftypes.Type) (tftypes.Value, bool) {
	data, err := os.ReadFile(w.path("objects", id))
	if err != nil {
		return tftypes.Value{}, false
	}
	return must(tftypes.ValueFromJSONWithOpts(data, kind, tftypes.ValueFromJSONOpts{IgnoreUndefinedAttributes: true})), true
}

func as[T any](value tftypes.Value) (result T) {
	must(0, value.As(&result))
	return result
}

// The inverse of tftypes.ValueFromJSON.
func plain(value tftypes.Value, kind tftypes.Type) any {
	switch {
	case value.IsNull():
		return nil
	case kind.Is(tftypes.DynamicPseudoType):
		return map[string]any{"type": value.Type(), "value": plain(value, value.Type())}
	case kind.Is(tftypes.String):
		return as[string](value)
	case kind.Is(tftypes.Bool):
		return as[bool](value)
	case kind.Is(tftypes.Number):
		number := as[big.Float](value)
		return json.Number(number.Text('f', -1))
	case kind.Is(tftypes.Object{}) || kind.Is(tftypes.Map{}):
		parts := map[string]any{}
		for key, part := range as[map[string]tftypes.Value](value) {
			parts[key] = plain(part, part.Type())
			if object, ok := kind.(tftypes.Object); ok {
				parts[key] = plain(part, object.AttributeTypes[key])
			}
		}
		return parts
	}
	parts := []any{}
	for _, part := range as[[]tftypes.Value](value) {
		parts = append(parts, plain(part, part.Type()))
	}
	return parts
}
