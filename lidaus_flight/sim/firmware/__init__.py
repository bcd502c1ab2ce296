"""What cflib talks to: the firmware's CRTP services, and the on-board app."""
