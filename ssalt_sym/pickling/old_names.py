"""Let plain `pickle.load` read a pickle without a version, which names classes by their old paths.

Pickle finds a class by importing its module and taking the attribute. Any such import starts with
`ssalt_sym`, which installs `Finder`. That supplies the modules of the public classes in `PUBLIC`.
From the moment at which one of those is created until it has its state, every other name of ours
that this same call of `load` asks for is a `Relic`, whether or not it still exists.
No other code sees a relic. `unversioned` then rebuilds the public object from them.
"""

import sys
from collections import Counter
from collections.abc import Sequence
from functools import cache
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from opcode import opmap
from types import FrameType, ModuleType
from typing import Any

_SIMPLE = {
    "ssalt_sym.data.schedule": "Schedule",
    "ssalt_sym.display": "Shown Table",
    "ssalt_sym.inference.adequacy": "BootstrapTest",
    "ssalt_sym.inference.bounds": "Bounds Interval",
    "ssalt_sym.inference.family_choice": "FamilyChoice",
    "ssalt_sym.inference.findings": "Life Mode Rates Remarks",
    "ssalt_sym.inference.term_tests": "TermTest",
    "ssalt_sym.methods.aging.formulas": "ScaleFamily",
    "ssalt_sym.methods.aging.resampling": "RatioTest",
    "ssalt_sym.methods.aging.smoothing": "Smoothing",
    "ssalt_sym.methods.entropy.goodness": "Statistic",
    "ssalt_sym.methods.regions.region": "Region",
    "ssalt_sym.methods.regions.statistics": "Statistics",
    "ssalt_sym.methods.storage.fit_tests": "FitTest Trial",
    "ssalt_sym.symbolic.verdicts": "Verdict",
    "ssalt_bayes.diagnostics": "Diagnostics",
    "ssalt_bayes.predictive": "PredictiveCheck",
}
_COMPOUND = {
    "ssalt_sym.data.life_data": "LifeData",
    "ssalt_sym.inference.fit": "Fit FittedLife Parameters",
    "ssalt_sym.inference.ranking": "Candidate Comparison",
    "ssalt_sym.inference.summary": "Summary",
    "ssalt_sym.methods.aging.fit": "Estimate",
    "ssalt_sym.methods.entropy.goodness": "EntropyTest",
    "ssalt_sym.methods.entropy.tampering": "TamperedFit",
    "ssalt_sym.methods.regions.result": "JointRegions",
    "ssalt_sym.methods.storage.result": "StorageAssessment",
    "ssalt_sym.model": "Model",
    "ssalt_sym.numeric.distribution": "Distribution",
    "ssalt_sym.planning.demonstration": "Demonstration",
    "ssalt_sym.planning.local": "Plan",
    "ssalt_sym.planning.values": "PlanningValues",
    "ssalt_sym.symbolic.derivation": "Derivation",
    "ssalt_bayes.exact.formulas": "FactorFormulas GammaFormulas OrderedFormulas",
    "ssalt_bayes.exact.marginals": "Marginal Predictive",
    "ssalt_bayes.exact.posterior": "ExactPosterior",
    "ssalt_bayes.monotone": "MonotonePosterior",
    "ssalt_bayes.planning.preposterior": "BayesianPlan",
    "ssalt_bayes.posterior": "Posterior",
}
PUBLIC = {
    (module, name)
    for table in (_SIMPLE, _COMPOUND)
    for module, names in table.items()
    for name in names.split()
}
"""Where release 14cd15a had each class that a user may have pickled."""
HOLDERS = {name for names in _COMPOUND.values() for name in names.split()}
"""Those that hold inner classes."""

_MODULES = {module.rsplit(".", up)[0] for module, _ in PUBLIC for up in range(3)}
_PICKLES_OWN = {"_getattribute", "find_class", "load_build", "load_global", "load_newobj"}
_PICKLES_OWN |= {"load_newobj_ex", "load_stack_global"}
_unfinished: Counter[tuple[FrameType, int]] = Counter()
"""How many public objects each running call of `load` has created and not yet given their state."""


def is_ours(module: str) -> bool:
    """Whether a module belongs to ssalt."""
    return module.partition(".")[0] in ("ssalt_sym", "ssalt_bayes", "derivations")


def holds_inner_classes(name: str) -> bool:
    """Whether a present class of this name, created with no arguments, is being unpickled."""
    return name in HOLDERS and name != "Model"  # Model() is a model, and that class has moved


def _load_at(frame: FrameType) -> tuple[FrameType, int]:
    """The instruction that is running `load`, be that pickle's C code or its Python."""
    while frame.f_back and (
        frame.f_code.co_name in _PICKLES_OWN
        or frame.f_code.co_filename.startswith("<frozen importlib")
    ):
        frame = frame.f_back
    return frame, frame.f_lasti


def _is_reading(frame: FrameType) -> bool:
    return bool(_unfinished) and _load_at(frame) in _unfinished


def begin(frame: FrameType) -> None:
    """The `load` that runs in `frame` has created one of the HOLDERS."""
    if not _unfinished:
        for name, module in list(sys.modules.items()):
            if type(module) is ModuleType and is_ours(name):
                module.__class__ = _Watched
    _unfinished[_load_at(frame)] += 1


def finish(target: Any, state: dict[str, Any], frame: FrameType) -> None:
    """That `load` has read the whole `state` of a public object. Make it what it is today."""
    if type(target).__name__ in HOLDERS and (load := _load_at(frame)) in _unfinished:
        _unfinished[load] -= 1
        if not _unfinished[load]:
            del _unfinished[load]
    import_module("ssalt_sym.pickling.unversioned").migrate(target, state)


@cache
def _stand_in(module: str, name: str) -> Any:
    return import_module("ssalt_sym.pickling.relics").stand_in(module, name)


class _Watched(ModuleType):
    """A module that gives an old pickle stand-ins, and everyone else what it holds."""

    def __getattribute__(self, name: str) -> Any:
        if not name.startswith("__") and _is_reading(sys._getframe(1)):  # noqa: SLF001
            return _stand_in(self.__name__, name)
        try:
            return super().__getattribute__(name)
        except AttributeError:
            caller = sys._getframe(1)  # noqa: SLF001
            is_import = caller.f_code.co_code[caller.f_lasti] == opmap["IMPORT_FROM"]
            if is_import or name.startswith("__") or (self.__name__, name) not in PUBLIC:
                raise
            return _stand_in(self.__name__, name)

    def __reduce__(self) -> tuple[Any, ...]:
        return import_module, (self.__name__,)


class _Present(SourceFileLoader):
    def create_module(self, spec: ModuleSpec) -> ModuleType:
        return _Watched(spec.name)


class Finder:
    """Watches the modules in which old pickles look for classes, and makes those that are gone."""

    @classmethod
    def find_spec(
        cls, name: str, path: Sequence[str] | None, target: Any = None
    ) -> ModuleSpec | None:
        """As a meta path finder."""
        if "." not in name or not (name in _MODULES or (_unfinished and is_ours(name))):
            return None
        if spec := PathFinder.find_spec(name, path):
            if spec.origin is None:  # a folder that a move left with nothing but bytecode
                return ModuleSpec(name, cls, is_package=True)  # type: ignore[arg-type]
            if type(spec.loader) is SourceFileLoader:
                spec.loader = _Present(name, spec.origin)
            return spec
        if name in _MODULES or _is_reading(sys._getframe(1)):  # noqa: SLF001
            return ModuleSpec(name, cls, is_package=True)  # type: ignore[arg-type]
        return None

    @staticmethod
    def create_module(spec: ModuleSpec) -> ModuleType:
        """As the loader of a module that is gone."""
        return _Watched(spec.name)

    @staticmethod
    def exec_module(module: ModuleType) -> None:
        """It holds nothing."""


def install() -> None:
    """Put the finder before Python's own."""
    if Finder not in sys.meta_path:
        sys.meta_path.insert(0, Finder)
