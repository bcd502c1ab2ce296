"""The one way to draw a floor.

`shapes` says what is on it. `drawing` turns that into SVG for the page and the report, `picture` paints it with
Matplotlib, and the terminal's dashboard samples it into characters.
"""
