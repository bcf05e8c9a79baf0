package main

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"os"
	"strings"
	"time"

	"github.com/hashicorp/terraform-plugin-sdk/v2/diag"
	"github.com/hashicorp/terraform-plugin-sdk/v2/helper/schema"
)

// The same lab on the older SDK, which most providers still use. It blurs null and empty, and plans loosely.
func legacyProvider() *schema.Provider {
	type fields = map[string]*schema.Schema
	rule := &schema.Resource{Schema: fields{
		"port":     {Type: schema.TypeInt, Required: true},
		"protocol": {Type: schema.TypeString, Optional: true, Default: "tcp"},
		"note":     {Type: schema.TypeString, Optional: true},
	}}
	anyCase := func(_, old, new string, _ *schema.ResourceData) bool { return strings.EqualFold(old, new) }
	all := fields{
		"name":   {Type: schema.TypeString, Required: true},
		"zone":   {Type: schema.TypeString, Optional: true, Computed: true, ForceNew: true, DiffSuppressFunc: anyCase},
		"note":   {Type: schema.TypeString, Optional: true},
		"public": {Type: schema.TypeBool, Optional: true},
		"labels": {Type: schema.TypeMap, Optional: true, Elem: &schema.Schema{Type: schema.TypeString}},
		"hosts":  {Type: schema.TypeList, Optional: true, Elem: &schema.Schema{Type: schema.TypeString}},
		"rule":   {Type: schema.TypeSet, Optional: true, Elem: rule},
		"health": {Type: schema.TypeList, Optional: true, Computed: true, MaxItems: 1, Elem: rule},
		"egress": {Type: schema.TypeSet, Optional: true, Computed: true, ConfigMode: schema.SchemaConfigModeAttr, Elem: rule},
	}

	read := func(_ context.Context, data *schema.ResourceData, meta any) diag.Diagnostics {
		text, err := os.ReadFile(meta.(*world).path("objects", data.Id()))
		if err != nil {
			data.SetId("")
			return nil
		}
		var object map[string]any
		must(0, json.Unmarshal(text, &object))
		for name := range all {
			must(0, data.Set(name, object[name]))
		}
		return nil
	}
	write := func(verb string) func(context.Context, *schema.ResourceData, any) diag.Diagnostics {
		return func(ctx context.Context, data *schema.ResourceData, meta any) diag.Diagnostics {
			meta.(*world).note("calls", verb+" "+data.Get("name").(string))
			if data.Id() == "" {
				data.SetId(rand.Text())
			}
			object := map[string]any{"id": data.Id()}
			for name := range all {
				object[name] = data.Get(name)
				if set, ok := object[name].(*schema.Set); ok {
					object[name] = set.List()
				}
			}
			object["zone"] = strings.ToUpper(object["zone"].(string))
			if len(object["health"].([]any)) == 0 {
				object["health"] = []any{map[string]any{"port": 80, "protocol": "http"}}
			}
			must(0, os.WriteFile(meta.(*world).path("objects", data.Id()), must(json.Marshal(object)), 0o644))
			return read(ctx, data, meta)
		}
	}
	remove := func(_ context.Context, data *schema.ResourceData, meta any) diag.Diagnostics {
		meta.(*world).note("calls", "delete "+data.Get("name").(string))
		return diag.FromErr(os.Remove(meta.(*world).path("objects", data.Id())))
	}

	return &schema.Provider{
		Schema: fields{"folder": {Type: schema.TypeString, Required: true, DefaultFunc: schema.EnvDefaultFunc("LAB_FOLDER", nil)}},
		ConfigureContextFunc: func(_ context.Context, data *schema.ResourceData) (any, diag.Diagnostics) {
			w := &world{data.Get("folder").(string)}
			w.open()
			return w, nil
		},
		ResourcesMap: map[string]*schema.Resource{"lab_thing": {
			Schema:        all,
			CreateContext: write("create"),
			ReadContext:   read,
			UpdateContext: write("update"),
			DeleteContext: remove,
			Importer:      &schema.ResourceImporter{StateContext: schema.ImportStatePassthroughContext},
			Timeouts:      &schema.ResourceTimeout{Create: schema.DefaultTimeout(time.Minute)},
		}},
	}
}
