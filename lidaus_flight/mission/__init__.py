"""What spans sorties: preflight, the stages, the turnaround and resuming."""
