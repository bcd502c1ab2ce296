"""What a run stores: its flight logs, results and exports."""
