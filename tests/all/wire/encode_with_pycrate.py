"""Encodes values with pycrate. It reads {type: [values in JER]}, and prints {type: [uPER in hex]}."""

import contextlib
import json
import math
import runpy
import sys
from pathlib import Path

from pycrate_asn1c.asnproc import PycrateGenerator, compile_text, generate_modules


def real(number):
    """In base 2, as sdlc sends it."""
    fraction, exponent = math.frexp(number)
    return (int(fraction * 2**53), 2, exponent - 53) if number else (0, 2, 0)


def bits(ty, value):
    if isinstance(value, dict):
        digits, length = value["value"], value["length"]
    else:
        digits, length = value, ty._const_sz.ub
    return int(digits or "0", 16) >> (-length % 8), length


def octets(ty, value):
    inner = ty._const_cont
    if inner is None:
        return bytes.fromhex(value)
    return inner.to_uper(native(inner, value["containing"]))


def native(ty, value):
    """A value of JER as pycrate holds it."""
    match ty.TYPE:
        case "SEQUENCE" | "SET":
            fields = {name: native(ty._cont[name], part) for name, part in value.items()}
            # pycrate would send an addition that has its default.
            return {name: part for name, part in fields.items() if part != ty._cont[name]._def}
        case "CHOICE":
            [(name, part)] = value.items()
            return name, native(ty._cont[name], part)
        case "SEQUENCE OF" | "SET OF":
            return [native(ty._cont, item) for item in value]
        case "BIT STRING":
            return bits(ty, value)
        case "OCTET STRING":
            return octets(ty, value)
        case "OBJECT IDENTIFIER" | "RELATIVE-OID":
            return tuple(map(int, value.split(".")))
        case "REAL":
            return real(value)
        case "NULL":
            return 0
    return value


def encoded(ty, value):
    return ty.to_uper(native(ty, value)).hex()


def main():
    with contextlib.redirect_stdout(sys.stderr):
        compile_text(Path(sys.argv[1]).read_text(encoding="utf-8"))
        generate_modules(PycrateGenerator, "compiled.py")
        module = runpy.run_path("compiled.py")["Wire"]
        asked = json.load(sys.stdin)
        answers = {name: [encoded(getattr(module, name), value) for value in asked[name]] for name in asked}
    json.dump(answers, sys.stdout)


if __name__ == "__main__":
    main()
