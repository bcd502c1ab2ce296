"""The only place that drives cflib."""
