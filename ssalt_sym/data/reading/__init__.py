"""Read life data and schedules from files as people save them."""

from ssalt_sym.data.reading.reader import read_life_data

__all__ = ["read_life_data"]
