"""The mutation run tells the errors that a test catches from those that none does."""

import ast

import mutants
import pytest

SOURCE = """
def area(width: "int" = None, height=None) -> tuple[1]:
    if width is height:
        raise ValueError(f"{width + 1}")
    return width * height


def untested(x):
    return -x
"""


@pytest.fixture
def project(tmp_path, monkeypatch):
    monkeypatch.setenv("PYTEST_DISABLE_PLUGIN_AUTOLOAD", "1")
    (tmp_path / "shapes").mkdir()
    (tmp_path / "shapes" / "flat.py").write_text(SOURCE)
    (tmp_path / "tests" / "shapes").mkdir(parents=True)
    (tmp_path / "tests" / "shapes" / "test_flat.py").write_text(
        "from shapes.flat import area\ndef test_area(): assert area(2, 3) == 6"
    )
    return tmp_path


def test_only_the_untested_line_survives(project, capsys):
    mutants.main(["shapes"], project)
    survivors = capsys.readouterr().out.partition("Survivors:")[2].split("\n")
    assert survivors[1:4] == [
        "  shapes/flat.py:9: -x  ->  x",
        "",
        "The tests caught 2 of 3 (67%), with seed 0.",
    ]
    assert (project / "shapes" / "flat.py").read_text() == SOURCE


def test_tests_that_fail_anyway_catch_nothing(project):
    (project / "shapes" / "flat.py").write_text(SOURCE.replace("*", "+"))
    with pytest.raises(SystemExit, match="fail with no mutant"):
        mutants.main(["shapes"], project)


def test_a_seed_repeats_its_draw_of_mutants_that_compile_and_differ():
    first, again, other = (mutants.draw(mutants.ROOT, mutants.FOLDERS[:1], 9, x) for x in (0, 0, 1))
    assert first == again != other
    for path, site in first:
        source = (mutants.ROOT / path).read_text("utf-8")
        compile(wrong := mutants.mutate(source, site)[0], path, "exec")
        assert wrong != ast.unparse(ast.parse(source))
