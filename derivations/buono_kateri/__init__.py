"""Buono and Kateri (2024): a module for each section of the paper, then its figures."""

from derivations.buono_kateri import (
    section2,
    section3,
    section3_many_steps,
    section4,
    section5,
    studies,
)
from derivations.buono_kateri.notation import PAPER

__all__ = [
    "PAPER",
    "section2",
    "section3",
    "section3_many_steps",
    "section4",
    "section5",
    "studies",
]
