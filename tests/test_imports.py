"""Imports run one way between files too, which the layers in pyproject.toml cannot say."""

from graphlib import TopologicalSorter

import grimp


def test_no_files_import_each_other():
    graph = grimp.build_graph(
        "ssalt_sym", "ssalt_bayes", "derivations", "ssalt_cli", cache_dir=None
    )
    needs = {name: graph.find_modules_directly_imported_by(name) for name in graph.modules}
    order = list(TopologicalSorter(needs).static_order())  # A cycle raises, and names its files.
    assert order.index("ssalt_sym.results.fit") < order.index("ssalt_sym.life_model")
