"""Estimation. Pure: arrays in and out, no I/O, no clock, a random generator passed in."""
