"""Storage life from one-shot tests, by Wang and Ma's method and by maximum likelihood."""

from ssalt_sym.methods.storage.assessment import assess_storage
from ssalt_sym.methods.storage.fit_tests import FitTest, Trial
from ssalt_sym.methods.storage.result import StorageAssessment, StorageEstimate

__all__ = ["FitTest", "StorageAssessment", "StorageEstimate", "Trial", "assess_storage"]
