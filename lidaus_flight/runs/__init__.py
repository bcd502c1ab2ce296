"""What a run leaves behind: flight log, results and report."""
