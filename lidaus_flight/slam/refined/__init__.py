"""The `refined` method: path, anchors and devices estimated together, with a covariance that can be trusted."""

from lidaus_flight.slam.refined.estimate import estimate_refined

__all__ = ["estimate_refined"]
