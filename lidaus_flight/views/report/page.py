"""`report.html`: one file that holds no script and fetches nothing."""

import base64
from pathlib import Path

from jinja2 import ChoiceLoader, Environment, PackageLoader, StrictUndefined
from shapely import get_parts

from lidaus_flight.events import Notice
from lidaus_flight.files.atomic import write_atomically
from lidaus_flight.files.printable import printable
from lidaus_flight.runs.overview import Overview
from lidaus_flight.views import words
from lidaus_flight.views.floor.drawing import HATCHINGS
from lidaus_flight.views.floor.image import read_floor_plan
from lidaus_flight.views.floor.shapes import surprise_shapes
from lidaus_flight.views.report.charts import flight_plots, signal_plots
from lidaus_flight.views.report.maps import from_above, from_the_side


def write_report(overview: Overview, path: Path) -> None:
    image, image_problem = None, None
    if overview.space.floor_plan:
        try:
            content, media_type = read_floor_plan(Path(overview.space.floor_plan))
            image = f"data:{media_type};base64,{base64.b64encode(content).decode()}"
        except ValueError as error:
            image_problem = str(error)
    environment = Environment(
        loader=ChoiceLoader(
            [PackageLoader("lidaus_flight.views", folder) for folder in ("report/templates", "styles")]
        ),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: printable(value) if type(value) is str else value,  # markup is a subclass
    )
    environment.globals.update(words=words, hatchings=HATCHINGS)
    page = environment.get_template("report.html.jinja").render(
        overview=overview,
        surprises=[
            thing.centroid for shape in surprise_shapes(overview.surprises) for thing in get_parts(shape.geometry)
        ],
        title=overview.title,
        results=overview.results,
        truth=overview.truth,
        flown=overview.problem.track is not None,
        readings=len(overview.problem.readings.time_s),
        errors_m=words.errors_m(overview.results.devices, overview.truth),
        image_problem=image_problem,
        above=from_above(overview, image),
        side=from_the_side(overview),
        signals=signal_plots(overview),
        flight=flight_plots(overview),
        notices=[event for event in overview.events if isinstance(event, Notice)],
    )
    write_atomically(path, page)
