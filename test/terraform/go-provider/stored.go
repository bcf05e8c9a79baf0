package main

import (
	"context"
	"crypto/rand"
	"fmt"
	"os"
	"strconv"
	"strings"

	"github.com/hashicorp/terraform-plugin-framework/diag"
	"github.com/hashicorp/terraform-plugin-framework/path"
	"github.com/hashicorp/terraform-plugin-framework/resource"
	"github.com/hashicorp/terraform-plugin-framework/resource/schema"
	"github.com/hashicorp/terraform-plugin-go/tftypes"
)

// A resource of any schema that has an id and a name. Like most real ones, it makes a new object for every create.
type stored struct {
	name   string
	schema schema.Schema
	world  *world
}

func (s *stored) Metadata(_ context.Context, _ resource.MetadataRequest, resp *resource.MetadataResponse) {
	resp.TypeName = "lab_" + s.name
}

func (s *stored) Schema(_ context.Context, _ resource.SchemaRequest, resp *resource.SchemaResponse) {
	resp.Schema = s.schema
}

func text(object tftypes.Value, name string) string {
	if part, ok := as[map[string]tftypes.Value](object)[name]; ok {
		return as[string](part)
	}
	return ""
}

func (s *stored) at(ctx context.Context, point string, object tftypes.Value, diagnostics *diag.Diagnostics) bool {
	err := s.world.fault(ctx, point, text(object, "name"), text(object, "password"))
	if err != nil {
		diagnostics.AddError("Trouble at "+point, err.Error())
	}
	return err == nil
}

// Fills in what the plan left unknown: text at random, and numbers with the revision.
func (s *stored) write(ctx context.Context, plan tftypes.Value, revision int) tftypes.Value {
	object := must(tftypes.Transform(plan, func(_ *tftypes.AttributePath, part tftypes.Value) (tftypes.Value, error) {
		if part.IsKnown() {
			return part, nil
		}
		if part.Type().Is(tftypes.Number) {
			return tftypes.NewValue(tftypes.Number, revision), nil
		}
		return tftypes.NewValue(tftypes.String, rand.Text()), nil
	}))
	s.world.save(text(object, "id"), object, s.schema.Type().TerraformType(ctx))
	return object
}

func (s *stored) Create(ctx context.Context, req resource.CreateRequest, resp *resource.CreateResponse) {
	s.world.note("calls", strings.TrimSpace("create "+text(req.Config.Raw, "name")+" "+text(req.Config.Raw, "pin")))
	// More than a pipe holds, so the create hangs unless the client reads it.
	fmt.Println(strings.Repeat("[DEBUG] creating\n", 10_000))
	if s.at(ctx, "create", req.Config.Raw, &resp.Diagnostics) {
		resp.State.Raw = s.write(ctx, req.Plan.Raw, 1)
		resp.Private.SetKey(ctx, "revision", []byte("1"))
		if resp.Identity != nil {
			resp.Identity.SetAttribute(ctx, path.Root("id"), text(resp.State.Raw, "id"))
		}
		s.at(ctx, "created", req.Config.Raw, &resp.Diagnostics)
	}
}

func (s *stored) Read(ctx context.Context, req resource.ReadRequest, resp *resource.ReadResponse) {
	id := text(req.State.Raw, "id")
	if resp.Identity != nil {
		resp.Identity.SetAttribute(ctx, path.Root("id"), id)
	}
	if object, exists := s.world.load(id, s.schema.Type().TerraformType(ctx)); !exists {
		resp.State.RemoveResource(ctx)
	} else if s.at(ctx, "read", object, &resp.Diagnostics) {
		resp.State.Raw = object
	}
}

// Only private state counts the revisions, and the identity is left as the client sent it.
func (s *stored) Update(ctx context.Context, req resource.UpdateRequest, resp *resource.UpdateResponse) {
	s.world.note("calls", "update "+text(req.Config.Raw, "name"))
	private, _ := req.Private.GetKey(ctx, "revision")
	revision, _ := strconv.Atoi(string(private))
	resp.State.Raw = s.write(ctx, req.Plan.Raw, revision+1)
	resp.Private.SetKey(ctx, "revision", []byte(strconv.Itoa(revision+1)))
	s.at(ctx, "updated", req.Config.Raw, &resp.Diagnostics)
}

func (s *stored) Delete(ctx context.Context, req resource.DeleteRequest, resp *resource.DeleteResponse) {
	s.world.note("calls", "delete "+text(req.State.Raw, "name"))
	if s.at(ctx, "delete", req.State.Raw, &resp.Diagnostics) {
		os.Remove(s.world.path("objects", text(req.State.Raw, "id")))
	}
}

func (*stored) ImportState(ctx context.Context, req resource.ImportStateRequest, resp *resource.ImportStateResponse) {
	resource.ImportStatePassthroughID(ctx, path.Root("id"), req, resp)
}
