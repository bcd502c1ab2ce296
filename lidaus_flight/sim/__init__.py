"""The virtual Crazyflie, and the room, radio channel and faults around it."""
