package main

import (
	"context"
	"math/big"

	"github.com/hashicorp/terraform-plugin-framework/datasource"
	"github.com/hashicorp/terraform-plugin-framework/datasource/schema"
	"github.com/hashicorp/terraform-plugin-framework/function"
	"github.com/hashicorp/terraform-plugin-framework/path"
)

// The data source lab_thing finds a thing by its id.
type lookup struct{ world *world }

func (*lookup) Metadata(_ context.Context, _ datasource.MetadataRequest, resp *datasource.MetadataResponse) {
	resp.TypeName = "lab_thing"
}

func (*lookup) Schema(_ context.Context, _ datasource.SchemaRequest, resp *datasource.SchemaResponse) {
	resp.Schema.Attributes = map[string]schema.Attribute{
		"id":   schema.StringAttribute{Required: true},
		"name": schema.StringAttribute{Computed: true},
	}
}

func (l *lookup) Read(ctx context.Context, req datasource.ReadRequest, resp *datasource.ReadResponse) {
	object, exists := l.world.load(text(req.Config.Raw, "id"), req.Config.Raw.Type())
	if !exists {
		resp.Diagnostics.AddAttributeError(path.Root("id"), "No such thing", "")
		return
	}
	resp.State.Raw = object
}

// Adds a number that must not be negative to any others, exactly.
type sum struct{}

func (sum) Metadata(_ context.Context, _ function.MetadataRequest, resp *function.MetadataResponse) {
	resp.Name = "sum"
}

func (sum) Definition(_ context.Context, _ function.DefinitionRequest, resp *function.DefinitionResponse) {
	resp.Definition = function.Definition{
		Parameters:        []function.Parameter{function.NumberParameter{Name: "first"}},
		VariadicParameter: function.NumberParameter{Name: "rest"},
		Return:            function.NumberReturn{},
	}
}

func (sum) Run(ctx context.Context, req function.RunRequest, resp *function.RunResponse) {
	var first *big.Float
	var rest []*big.Float
	if resp.Error = req.Arguments.Get(ctx, &first, &rest); resp.Error != nil {
		return
	}
	if first.Sign() < 0 {
		resp.Error = function.NewArgumentFuncError(0, "It cannot be negative.")
		return
	}
	total := new(big.Float).SetPrec(512).Set(first)
	for _, number := range rest {
		total.Add(total, number)
	}
	resp.Error = resp.Result.Set(ctx, total)
}
