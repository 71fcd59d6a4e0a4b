"""Describe the release that is named, whose checkout is first on PYTHONPATH."""

import contextlib
import json
import re
import sys
import tempfile
from pathlib import Path

import ssalt_sym
from released import FOLDER, flags, functions, kind, leaves, members, programs, run

release, checkout = sys.argv[1], Path(ssalt_sym.__file__).parents[1]
assert not FOLDER.is_relative_to(checkout), "Put the release's own checkout first on PYTHONPATH."
manual = "\n".join(page.read_text("utf-8") for page in sorted(checkout.glob("docs/*.md")))
code = " ".join(re.findall(r"```.*?```|`[^`]*`", manual, re.S))
shown = set(re.findall(r"\b[a-zA-Z]\w*", code))
# The manual shows these words, but not as members of these results.
NOT_MEMBERS = {
    "dfb220a": {
        "data": "failed last_seen steps",
        "schedule": "steps",
        "interval": "count",
        "summary": "data fit posterior",
        "law": "name replications scheme",
        "check": "scheme",
        "regions": "fit profile",
    },
    "14cd15a": {
        "schedule": "columns levels steps to_dict units until",
        "data": "columns failed last_seen steps table to_dict",
        "model": "laws stresses",
        "fit": "bounds confidence estimates point rate",
        "use": "lives use",
        "life": "lives",
        "interval": "count",
        "summary": "bounds data fit posterior source where",
        "ranking": "names where",
        "derived": "failed failures fixed interval level mode name notation power rate "
        "reference stop survivors tidy units",
        "values": "point steps table",
        "plan": "bounds design values",
        "posterior": "groups shape use",
        "law": "name replications scheme",
        "check": "scheme",
        "result": "groups observed",
    },
}[release]


def keys(line, output):
    """Each documented key's type; or its value, for a fit's estimates and the bounds it names."""
    kept = "estimate|loglik|aic" + "|lower|upper" * bool(re.search("--bounds (profile|wald)", line))
    found = {}
    for path, value in leaves(output):
        if path and shown.issuperset(re.findall(r"\w+", path)):
            fixed = line.startswith("fit") and re.fullmatch(rf"([\w.]+\.)?({kept})", path)
            if value is None:
                found.setdefault(path, None)
            else:
                found[path] = float(f"{value:.7g}") if fixed else kind(value)
    return found


surface, seen = {"functions": functions(), "flags": flags()}, set()
for title, program in programs(release).items():
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        variables, outputs = run(program)
    described = surface[f"members: {title}"] = {}
    for name, value in variables.items():
        if type(value).__module__.startswith("ssalt") and type(value) not in seen:
            seen.add(type(value))
            found = members(value, shown - set(NOT_MEMBERS.get(name, "").split()))
            described[name] = dict(sorted(found.items()))
    surface[f"keys: {title}"] = {line: keys(line, output) for line, output in outputs.items()}


def lines(part):
    return ",\n".join(f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in part.items())


parts = [f"{json.dumps(name)}: {{\n{lines(part)}\n}}" for name, part in surface.items() if part]
(FOLDER / release / "surface.json").write_text(
    "{\n" + ",\n".join(parts) + "\n}\n", encoding="utf-8"
)
