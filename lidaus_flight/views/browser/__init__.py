"""The page in which a floor is drawn, a flight is watched and a run is reviewed, and the server behind it.

The server never shares a process with a flight, and leaves planning and replaying to workers. `static/` is the page.
"""
