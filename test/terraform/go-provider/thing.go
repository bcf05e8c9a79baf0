package main

import (
	"context"
	"maps"

	"github.com/hashicorp/terraform-plugin-framework/path"
	"github.com/hashicorp/terraform-plugin-framework/resource"
	"github.com/hashicorp/terraform-plugin-framework/resource/identityschema"
	"github.com/hashicorp/terraform-plugin-framework/resource/schema"
	"github.com/hashicorp/terraform-plugin-framework/resource/schema/int64default"
	"github.com/hashicorp/terraform-plugin-framework/resource/schema/planmodifier"
	"github.com/hashicorp/terraform-plugin-framework/resource/schema/stringplanmodifier"
	"github.com/hashicorp/terraform-plugin-framework/types"
	"github.com/hashicorp/terraform-plugin-go/tftypes"
)

type attributes = map[string]schema.Attribute

var (
	steady    = []planmodifier.String{stringplanmodifier.UseStateForUnknown()}
	replacing = []planmodifier.String{stringplanmodifier.RequiresReplace()}
)

// An everyday resource, with validation, an identity and an earlier schema.
type thing struct{ stored }

func thingSchema(old bool) schema.Schema {
	all := attributes{
		"id":       schema.StringAttribute{Computed: true, PlanModifiers: steady},
		"name":     schema.StringAttribute{Required: true, Description: "What people call it."},
		"zone":     schema.StringAttribute{Optional: true, PlanModifiers: replacing},
		"size":     schema.Int64Attribute{Optional: true, Computed: true, Default: int64default.StaticInt64(1)},
		"labels":   schema.MapAttribute{Optional: true, ElementType: types.StringType},
		"password": schema.StringAttribute{Optional: true, Sensitive: true},
		"pin":      schema.StringAttribute{Optional: true, WriteOnly: true},
		"token":    schema.StringAttribute{Computed: true, Sensitive: true, PlanModifiers: steady},
		"revision": schema.Int64Attribute{Computed: true},
	}
	if !old {
		return schema.Schema{Version: 1, Description: "A thing in the lab.", Attributes: all}
	}
	all["serial"] = all["id"]
	delete(all, "token")
	return schema.Schema{Attributes: all}
}

func (*thing) IdentitySchema(_ context.Context, _ resource.IdentitySchemaRequest, resp *resource.IdentitySchemaResponse) {
	resp.IdentitySchema.Attributes = map[string]identityschema.Attribute{"id": identityschema.StringAttribute{RequiredForImport: true}}
}

func (*thing) ValidateConfig(ctx context.Context, req resource.ValidateConfigRequest, resp *resource.ValidateConfigResponse) {
	var size types.Int64
	var labels types.Map
	req.Config.GetAttribute(ctx, path.Root("size"), &size)
	req.Config.GetAttribute(ctx, path.Root("labels"), &labels)
	if size.ValueInt64() < 0 {
		resp.Diagnostics.AddAttributeError(path.Root("size"), "Bad size", "It cannot be negative.")
	}
	if size.ValueInt64() > 100 {
		resp.Diagnostics.AddAttributeWarning(path.Root("size"), "Large size", "It will be costly.")
	}
	if _, given := labels.Elements()["owner"]; given {
		resp.Diagnostics.AddAttributeError(path.Root("labels").AtMapKey("owner"), "Reserved label", "")
	}
}

// Version 1 renamed `serial` to `token`.
func (t *thing) UpgradeState(context.Context) map[int64]resource.StateUpgrader {
	old := thingSchema(true)
	upgrade := func(ctx context.Context, req resource.UpgradeStateRequest, resp *resource.UpgradeStateResponse) {
		parts := maps.Clone(as[map[string]tftypes.Value](req.State.Raw))
		parts["token"] = parts["serial"]
		delete(parts, "serial")
		resp.State.Raw = tftypes.NewValue(t.schema.Type().TerraformType(ctx), parts)
	}
	return map[int64]resource.StateUpgrader{0: {PriorSchema: &old, StateUpgrader: upgrade}}
}
