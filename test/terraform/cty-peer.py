"""Reads each value with pyvider-cty and writes it again, in both formats. One JSON array in, one out."""

import json
import sys

from pyvider.cty.codec import cty_from_msgpack, cty_to_msgpack
from pyvider.cty.json_codec import cty_from_json, cty_to_json
from pyvider.cty.parser import parse_tf_type_to_ctytype


def translate(case):
    kind = parse_tf_type_to_ctytype(case["type"])
    value = cty_from_msgpack(bytes.fromhex(case["msgpack"]), kind)
    answer = {"msgpack": cty_to_msgpack(value, kind).hex()}
    if "json" in case:
        answer["jsonFromMsgpack"] = cty_to_json(value, kind).decode()
        answer["msgpackFromJson"] = cty_to_msgpack(cty_from_json(case["json"], kind), kind).hex()
    return answer


json.dump([translate(case) for case in json.load(sys.stdin)], sys.stdout)
