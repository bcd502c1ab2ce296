"""The radio side: path loss and its fit, beacon identity, and this computer's scanner."""
