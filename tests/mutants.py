"""Make small errors in the source, one at a time, and see which of them the tests catch.

`python -m tests.mutants` works on a temporary copy. A draw depends on the seed and on the source.
"""

import argparse
import ast
import os
import random
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from copy import deepcopy
from importlib.util import cache_from_source
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).parents[1]
FOLDERS = ["ssalt_sym/model", "ssalt_sym/formulas"]
ALSO_TESTED_IN = {
    "model": ["sym/numeric", "sym/inference", "sym/formulas", "bayes/test_three_back_ends.py"],
    "formulas": ["sym/model", "derivations"],
    "algebra": ["sym/model", "sym/formulas"],
    "numeric": ["sym/model", "sym/inference"],
    "data": ["sym/io", "sym/inference"],
}
"""Beside the tests that mirror a folder."""
_OPPOSITES = [
    (ast.Add, ast.Sub),
    (ast.Mult, ast.Div),
    (ast.Lt, ast.GtE),
    (ast.Gt, ast.LtE),
    (ast.Eq, ast.NotEq),
    (ast.Is, ast.IsNot),
    (ast.In, ast.NotIn),
    (ast.And, ast.Or),
]
_SWAPS = dict(_OPPOSITES) | {b: a for a, b in _OPPOSITES} | {ast.Pow: ast.Mult}
_NOT_LOGIC = ("annotation", "returns", "decorator_list")


class Mutant(NamedTuple):
    """One wrong version of the file at `path`, at its site number `site`."""

    path: Path
    site: int


def altered(node):
    """The node with one small error in it, or None if there is none to make."""
    match node:
        case ast.BinOp(op=op) | ast.BoolOp(op=op) | ast.AugAssign(op=op) if type(op) in _SWAPS:
            (other := deepcopy(node)).op = _SWAPS[type(op)]()
            return other
        case ast.Compare(ops=[op, *rest]):
            return ast.Compare(node.left, [_SWAPS[type(op)](), *rest], node.comparators)
        case ast.UnaryOp(op=ast.USub() | ast.Not()):
            return node.operand
        case ast.Constant(value=bool(value)):
            return ast.Constant(not value)
        case ast.Constant(value=int(value)):
            return ast.Constant(value + 1)
        case ast.Constant(value=float(value)):
            return ast.Constant(2 * value or 1.0)
    return None


def sites(node):
    """The nodes that can be altered. Types, decorators and the wording of errors are left alone."""
    if isinstance(node, ast.Raise | ast.Assert | ast.JoinedStr):
        return
    if altered(node) is not None:
        yield node
    for name, value in ast.iter_fields(node):
        for child in value if isinstance(value, list) else [value]:
            if isinstance(child, ast.AST) and name not in _NOT_LOGIC:
                yield from sites(child)


def mutate(source, site):
    """The source with that error, and a line that describes it."""
    tree = ast.parse(source)
    old = [*sites(tree)][site]
    new = altered(old)

    class Swap(ast.NodeTransformer):
        def visit(self, node):
            return new if node is old else self.generic_visit(node)

    words = f"{old.lineno}: {ast.unparse(old)}  ->  {ast.unparse(new)}"
    return ast.unparse(Swap().visit(tree)), words


def draw(root, folders, count, seed):
    """Each site in these folders, or files, is as likely as any other."""
    files = {path for name in folders for path in [root / name, *(root / name).rglob("*.py")]}
    every = [
        Mutant(path.relative_to(root), site)
        for path in sorted(files)
        if path.suffix == ".py" and path.is_file()
        for site, _ in enumerate(sites(ast.parse(path.read_text("utf-8"))))
    ]
    return random.Random(seed).sample(every, min(count, len(every)))


def tests_of(root, path):
    """The nearest tests first."""
    package, folder, *_ = path.parts
    mirror = package.removeprefix("ssalt_")
    names = [f"{mirror}/{folder}", *ALSO_TESTED_IN.get(folder, [mirror])]
    return tuple(f"tests/{name}" for name in names if (root / "tests" / name).exists())


def failure(root, tests, seconds=None):
    """Run tests until one fails. Gives what went wrong, or None."""
    environment = {"OMP_NUM_THREADS": "1", "PYTENSOR_FLAGS": "gcc__cxxflags=-O0", **os.environ}
    environment["PYTHONPATH"] = str(root)
    command = [sys.executable, "-m", "pytest", "-qx", "--tb=no", "-p", "no:cacheprovider", *tests]
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    with subprocess.Popen(command, cwd=root, env=environment, process_group=0, **options) as run:
        try:
            lines = run.communicate(timeout=seconds)[0].splitlines()
        except subprocess.TimeoutExpired:
            return "the tests did not end"
        finally:
            with suppress(ProcessLookupError):
                os.killpg(run.pid, signal.SIGKILL)
    failed = [line.partition(" - ")[0] for line in lines if line.startswith(("FAILED", "ERROR"))]
    return (failed or lines or ["the tests crashed"])[-1] if run.returncode else None


def _write(path, source):
    path.write_text(source, "utf-8")
    Path(cache_from_source(path)).unlink(missing_ok=True)  # it may not tell the two apart


def survivors(root, mutants, chosen=()):
    """Try each mutant in `root`, which is altered and put back."""
    allowed, found = {}, []
    for number, (path, site) in enumerate(mutants, 1):
        if (tests := tuple(chosen) or tests_of(root, path)) not in allowed:
            started = time.monotonic()
            if fault := failure(root, tests):
                sys.exit(f"The tests fail with no mutant ({fault}). Mend that first.")
            allowed[tests] = 60 + 4 * (time.monotonic() - started)
        source = (root / path).read_text("utf-8")
        wrong, words = mutate(source, site)
        _write(root / path, wrong)
        fault = failure(root, tests, allowed[tests])
        _write(root / path, source)
        verdict = f"caught: {fault}" if fault else "SURVIVED"
        print(f"{number}. {path}:{words}\n   {verdict}", flush=True)
        found += [] if fault else [f"{path}:{words}"]
    return found


def main(arguments=None, root=ROOT):
    parser = argparse.ArgumentParser(prog="python -m tests.mutants", description=__doc__)
    parser.add_argument("folders", nargs="*", default=FOLDERS, help="or files")
    parser.add_argument("-n", type=int, default=20, help="how many mutants (20)")
    parser.add_argument("--seed", type=int, default=0, help="of the draw (0)")
    parser.add_argument("--tests", nargs="+", default=(), help="in place of the nearest ones")
    asked = parser.parse_args(arguments)
    for name in asked.folders:
        if not ((root / name).exists() and (root / name).resolve().is_relative_to(root.resolve())):
            parser.error(f"There is no {name} in the checkout. Give a folder such as {FOLDERS[0]}.")
    if asked.n < 1 or not (mutants := draw(root, asked.folders, asked.n, asked.seed)):
        parser.error("There is nothing to alter. Ask for 1 or more mutants, in Python source.")
    if (data := root.parent / "shared" / "data").is_dir():
        os.environ.setdefault("SSALT_REFERENCE_DATA", str(data))
    with tempfile.TemporaryDirectory() as folder:
        copy = shutil.copytree(root, Path(folder, "ssalt"), ignore=shutil.ignore_patterns(".*"))
        left = survivors(copy, mutants, asked.tests)
    if left:
        print("\nSurvivors:", *left, sep="\n  ")
    caught, total = len(mutants) - len(left), len(mutants)
    print(f"\nThe tests caught {caught} of {total} ({caught / total:.0%}), with seed {asked.seed}.")


if __name__ == "__main__":
    main()
