"""Estimators and tests from the literature, named after what they do.

The subpackages `aging`, `entropy`, `regions` and `storage` each list their public names.
"""

from ssalt_sym.lazy import exports

__all__, __getattr__, __dir__ = exports(__name__, {}, ("aging", "entropy", "regions", "storage"))
