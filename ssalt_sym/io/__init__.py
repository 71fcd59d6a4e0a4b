"""Read life data and schedules from files as people save them."""

from ssalt_sym.io.reader import read_life_data, read_schedule

__all__ = ["read_life_data", "read_schedule"]
