"""Wu's joint confidence regions for a two-step test of two-parameter exponential lives."""

from ssalt_sym.methods.regions.region import Region
from ssalt_sym.methods.regions.result import JointRegions, joint_regions

__all__ = ["JointRegions", "Region", "joint_regions"]
