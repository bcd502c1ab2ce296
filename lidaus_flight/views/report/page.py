"""`report.html`: one file that holds no script and fetches nothing."""

from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined

from lidaus_flight.events import Notice
from lidaus_flight.files.atomic import write_atomically
from lidaus_flight.files.printable import printable
from lidaus_flight.runs.overview import Overview
from lidaus_flight.views import words
from lidaus_flight.views.report import plot
from lidaus_flight.views.report.charts import flight_plots, signal_plots
from lidaus_flight.views.report.maps import SYMBOLS, floor_plan_uri, room_view


def write_report(overview: Overview, path: Path) -> None:
    image, image_problem = None, None
    if overview.space.floor_plan:
        try:
            image = floor_plan_uri(Path(overview.space.floor_plan))
        except ValueError as error:
            image_problem = f"The floor plan {Path(overview.space.floor_plan).name} is not shown: {error}."
    environment = Environment(
        loader=PackageLoader("lidaus_flight.views.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: printable(value) if type(value) is str else value,  # markup is a subclass
    )
    environment.globals.update(words=words, margin=plot, symbols=SYMBOLS)
    page = environment.get_template("report.html.jinja").render(
        title=overview.title,
        results=overview.results,
        truth=overview.truth,
        flown=overview.problem.track is not None,
        readings=len(overview.problem.readings.time_s),
        errors_m=words.errors_m(overview.results.devices, overview.truth),
        image_problem=image_problem,
        above=room_view(overview, up=1, image=image),
        side=room_view(overview, up=2),
        signals=signal_plots(overview),
        flight=flight_plots(overview),
        notices=[event for event in overview.events if isinstance(event, Notice)],
    )
    write_atomically(path, page)
