"""The stages, the safety table and the flight loop."""
