"""A program written against the manual of any release keeps working."""

import json

import pytest
import released

SURFACES = {
    release: json.loads((released.FOLDER / release / "surface.json").read_text(encoding="utf-8"))
    for release in released.RELEASES
}
each_release = pytest.mark.parametrize("release", released.RELEASES)
CORRECTED = {("profile", "calibrated")}  # defaults that changed because the old result was wrong


def same_default(old, new):
    return old == new or None in (old, new) or (old, new) in CORRECTED


def breaks(old, new):
    """The ways in which a call that fitted the signature `old` may not fit `new`."""
    if old is None:
        return []
    if new is None:
        return ["it can no longer be called"]
    now = {name: rest for name, *rest in new}
    takes_any = any(kind == "VAR_KEYWORD" for kind, *_ in now.values())
    needed = {name for name, _, is_needed, _ in old if is_needed}
    found = [
        f"{name} is now needed"
        for name, kind, is_needed, _ in new
        if is_needed and not kind.startswith("VAR") and name not in needed
    ]
    for place, (name, kind, _, default) in enumerate(old):
        if kind == "POSITIONAL_OR_KEYWORD" and [name, kind] not in [n[:2] for n in new[place:][:1]]:
            found.append(f"{name} has moved")
        elif name in now and not same_default(default, now[name][2]):
            found.append(f"the default of {name} has changed")
        elif kind == "KEYWORD_ONLY" and name not in now and not takes_any:
            found.append(f"{name} is gone")
    return found


def broken(old, new):
    found = {name: breaks(old[name], new[name]) if name in new else ["gone"] for name in old}
    return {name: reasons for name, reasons in found.items() if reasons}


@pytest.mark.parametrize(
    ("later", "reasons"),
    [
        (lambda a, b=1, d=0, *, c=2, e=3: 0, []),
        (lambda a, b=1, **more: 0, []),
        (lambda a, d=0, b=1, *, c=2: 0, ["b has moved"]),
        (lambda a, b=1: 0, ["c is gone"]),
        (lambda a, b=1, *, c=2, d: 0, ["d is now needed"]),
        (lambda a, b=5, *, c=2: 0, ["the default of b has changed"]),
    ],
)
def test_a_changed_signature_is_noticed(later, reasons):
    assert (
        breaks(released.signature(lambda a, b=1, *, c=2: 0), released.signature(later)) == reasons
    )


@each_release
def test_public_names_take_the_same_arguments(release):
    assert not broken(SURFACES[release]["functions"], released.functions())


@each_release
def test_commands_take_the_same_flags(release):
    now = released.flags()
    assert not SURFACES[release]["flags"].keys() - now.keys()
    for flag, (takes_value, repeats, default) in SURFACES[release]["flags"].items():
        assert now[flag][0] == takes_value and now[flag][1] >= repeats, flag
        assert same_default(default, now[flag][2]), flag


@pytest.mark.parametrize(
    ("release", "title"),
    [
        pytest.param(release, title, marks=[pytest.mark.slow] * title.endswith("(slow)"))
        for release in released.RELEASES
        for title in released.programs(release)
    ],
)
def test_programs_run_and_give_the_same_members_keys_and_estimates(
    release, title, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    variables, outputs = released.run(released.programs(release)[title])
    for name, old in SURFACES[release].get(f"members: {title}", {}).items():
        assert not broken(old, released.members(variables[name], old)), name
    for line, old in SURFACES[release].get(f"keys: {title}", {}).items():
        now = {}
        for path, value in released.leaves(outputs[line]):
            now.setdefault(path, []).append(value)
        assert not old.keys() - now.keys(), line
        for path, was in old.items():
            if isinstance(was, str):
                assert was in map(released.kind, now[path]), f"{path} of {line}"
            elif was is not None:
                # A limit near 0 is the difference of two large numbers, and has their rounding.
                centre = old.get(f"{path.rpartition('.')[0]}.estimate")
                noise = 1e-6 * abs(centre) if isinstance(centre, float) else 1e-12
                assert now[path] == [pytest.approx(was, rel=1e-5, abs=noise)], f"{path} of {line}"
