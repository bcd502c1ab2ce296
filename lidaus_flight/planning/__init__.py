"""Routes and sorties. Pure: geometry and graphs in and out, no I/O, no clock."""
