"""The work that a sortie does between its take-off and its way home."""
