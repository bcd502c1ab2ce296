"""The physical world: the room, the air, the drone's body, its battery and its sensors."""
