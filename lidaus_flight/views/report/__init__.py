"""The offline report of a run."""
