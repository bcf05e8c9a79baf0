// A Terraform provider for the tests. Its objects are JSON files in a folder.
//
// The name that it is started under chooses what it is: with "_v5" in it, it speaks protocol 5; with "_old" it is
// an earlier release, whose things have schema version 0; and with "_sdk" it is built on the older SDK.
package main

import (
	"context"
	"log"
	"os"
	"path/filepath"
	"strings"

	"github.com/hashicorp/terraform-plugin-framework/datasource"
	"github.com/hashicorp/terraform-plugin-framework/function"
	"github.com/hashicorp/terraform-plugin-framework/path"
	"github.com/hashicorp/terraform-plugin-framework/provider"
	"github.com/hashicorp/terraform-plugin-framework/provider/schema"
	"github.com/hashicorp/terraform-plugin-framework/providerserver"
	"github.com/hashicorp/terraform-plugin-framework/resource"
	"github.com/hashicorp/terraform-plugin-framework/types"
	"github.com/hashicorp/terraform-plugin-sdk/v2/plugin"
)

func named(part string) bool { return strings.Contains(filepath.Base(os.Args[0]), part) }

func main() {
	if named("_sdk") {
		plugin.Serve(&plugin.ServeOpts{ProviderFunc: legacyProvider})
		return
	}
	options := providerserver.ServeOpts{Address: "holdfast.test/holdfast/lab", ProtocolVersion: 6}
	if named("_v5") {
		options.ProtocolVersion = 5
	}
	if err := providerserver.Serve(context.Background(), func() provider.Provider { return &lab{} }, options); err != nil {
		log.Fatal(err)
	}
}

type lab struct{ world world }

func (*lab) Metadata(_ context.Context, _ provider.MetadataRequest, resp *provider.MetadataResponse) {
	resp.TypeName = "lab"
}

func (*lab) Schema(_ context.Context, _ provider.SchemaRequest, resp *provider.SchemaResponse) {
	resp.Schema.Attributes = map[string]schema.Attribute{
		"folder": schema.StringAttribute{Required: true},
		"key":    schema.StringAttribute{Optional: true, Sensitive: true},
	}
}

func (*lab) ValidateConfig(ctx context.Context, req provider.ValidateConfigRequest, resp *provider.ValidateConfigResponse) {
	var folder types.String
	req.Config.GetAttribute(ctx, path.Root("folder"), &folder)
	if strings.Contains(folder.ValueString(), "..") {
		resp.Diagnostics.AddAttributeError(path.Root("folder"), "Bad folder", "It must not go up.")
	}
}

func (l *lab) Configure(ctx context.Context, req provider.ConfigureRequest, resp *provider.ConfigureResponse) {
	var key types.String
	resp.Diagnostics.Append(req.Config.GetAttribute(ctx, path.Root("folder"), &l.world.folder)...)
	resp.Diagnostics.Append(req.Config.GetAttribute(ctx, path.Root("key"), &key)...)
	if strings.HasPrefix(key.ValueString(), "revoked") {
		resp.Diagnostics.AddError("Cannot sign in", "The key "+key.ValueString()+" was revoked.")
	}
	if !resp.Diagnostics.HasError() {
		l.world.open()
	}
}

func (l *lab) Resources(context.Context) []func() resource.Resource {
	return []func() resource.Resource{
		func() resource.Resource { return &thing{stored{"thing", thingSchema(named("_old")), &l.world}} },
		func() resource.Resource { return &stored{"kinds", kindsSchema(!named("_v5")), &l.world} },
	}
}

func (l *lab) DataSources(context.Context) []func() datasource.DataSource {
	return []func() datasource.DataSource{func() datasource.DataSource { return &lookup{&l.world} }}
}

func (*lab) Functions(context.Context) []func() function.Function {
	return []func() function.Function{func() function.Function { return sum{} }}
}
