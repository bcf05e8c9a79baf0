package main

import (
	"github.com/hashicorp/terraform-plugin-framework/attr"
	"github.com/hashicorp/terraform-plugin-framework/resource/schema"
	"github.com/hashicorp/terraform-plugin-framework/types"
)

// Every kind of attribute and block that the framework has. Protocol 5 has no nested attributes.
func kindsSchema(nestedAttributes bool) schema.Schema {
	inner := attributes{
		"key":    schema.StringAttribute{Optional: true},
		"secret": schema.StringAttribute{Optional: true, Sensitive: true},
		"serial": schema.StringAttribute{Computed: true},
	}
	all := attributes{
		"id":      schema.StringAttribute{Computed: true, PlanModifiers: steady},
		"name":    schema.StringAttribute{Required: true},
		"flag":    schema.BoolAttribute{Optional: true},
		"int32":   schema.Int32Attribute{Optional: true},
		"int64":   schema.Int64Attribute{Optional: true},
		"float32": schema.Float32Attribute{Optional: true},
		"float64": schema.Float64Attribute{Optional: true},
		"number":  schema.NumberAttribute{Optional: true},
		"list":    schema.ListAttribute{Optional: true, ElementType: types.StringType},
		"set":     schema.SetAttribute{Optional: true, ElementType: types.Int64Type},
		"map":     schema.MapAttribute{Optional: true, ElementType: types.ListType{ElemType: types.BoolType}},
		"dynamic": schema.DynamicAttribute{Optional: true},
		"object": schema.ObjectAttribute{Optional: true, AttributeTypes: map[string]attr.Type{
			"host": types.StringType,
			"port": types.NumberType,
			"pair": types.TupleType{ElemTypes: []attr.Type{types.StringType, types.BoolType}},
		}},
	}
	if nestedAttributes {
		object := schema.NestedAttributeObject{Attributes: inner}
		all["nested"] = schema.SingleNestedAttribute{Optional: true, Attributes: inner}
		all["nested_list"] = schema.ListNestedAttribute{Optional: true, NestedObject: object}
		all["nested_set"] = schema.SetNestedAttribute{Optional: true, NestedObject: object}
		all["nested_map"] = schema.MapNestedAttribute{Optional: true, NestedObject: object}
	}
	deep := schema.ListNestedBlock{NestedObject: schema.NestedBlockObject{Attributes: attributes{
		"zone": schema.StringAttribute{Required: true, PlanModifiers: replacing},
	}}}
	return schema.Schema{Attributes: all, Blocks: map[string]schema.Block{
		"block":      schema.SingleNestedBlock{Attributes: inner},
		"block_list": schema.ListNestedBlock{NestedObject: schema.NestedBlockObject{Attributes: inner, Blocks: map[string]schema.Block{"deep": deep}}},
		"block_set":  schema.SetNestedBlock{NestedObject: schema.NestedBlockObject{Attributes: inner}},
	}}
}
