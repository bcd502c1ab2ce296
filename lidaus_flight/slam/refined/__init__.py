"""The `refined` method: path, anchors and devices estimated together, with a covariance that can be trusted."""

from lidaus_flight.slam.refined.estimate import estimate_refined
from lidaus_flight.slam.refined.look import next_look

__all__ = ["estimate_refined", "next_look"]
