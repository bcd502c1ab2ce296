"""What a posterior allows us to say: a position and its region, the doubts about it, or why there is none."""

import numpy as np
from scipy.special import logit

from lidaus_flight.arrays import Floats
from lidaus_flight.slam.problem import BeaconEstimate
from lidaus_flight.slam.refined.heard import model_of
from lidaus_flight.slam.refined.sampling import Cloud
from lidaus_flight.slam.refined.search import Posterior
from lidaus_flight.slam.refined.site import Site

CHI2_95_3D = 7.8147
SAMPLES = 32
MIN_BREADTH_M = 0.25  # readings from a narrower strip cannot tell its two sides apart
CORRIDOR_M = 2.5  # in a narrower space, or where a map leaves less doubt, either side is near enough
MAX_DOUBT = 0.85  # a located device's longest horizontal sigma, as a share of what the room alone gives
BAD_MISFIT, BAD_SIGMAS = 1.55, 3.5  # a bad fit is this many times the site's noise, and beyond chance by this much
RIVAL_SHARE = 0.15  # of the probability, in a place of its own
RIVAL_APART_M, RIVAL_APART_SIGMAS = 1.0, 4.0

ONE_LINE = (
    "It was heard only along one line or at one spot, so it could be on either side. Take readings off that line."
)
BEYOND = (
    "It seems to be beyond the walls of the space that was searched. "
    "If it is yours, check the floor's size and origin, or search the next room."
)
VAGUE = "Its signal changes too little from place to place to say where it is. Take readings closer to it."
MAYBE_BEYOND = "It may be beyond the walls of the space that was searched, and then this is only the side it is on."
RIVAL = "Another place fits nearly as well: ({:.1f}, {:.1f}, {:.1f}). Take readings near both."
JUMPY = "Its signal jumps between readings as if two transmitters shared its id. Switch one off, or give it its own id."
FITS_BADLY = (
    "Its readings fit one fixed transmitter badly. It may have moved, share its id with another, or stand behind metal."
)


def why_unlocated(posterior: Posterior, site: Site) -> str:
    """Empty if the device is located."""
    breadth_m = _sigmas_m(np.cov(posterior.cells.position_m[:, :2].T, bias=True))[0]
    doubt_m = _sigmas_m(posterior.cloud.covariance_m2(posterior.position_m)[:2, :2])[-1]
    hemmed_in = site.size_m[:2].min() <= CORRIDOR_M or (site.sight is not None and doubt_m <= CORRIDOR_M)
    if breadth_m < MIN_BREADTH_M and not hemmed_in:
        return ONE_LINE
    if posterior.outside_log_odds > 0:
        return BEYOND
    return VAGUE if doubt_m > MAX_DOUBT * site.size_m[:2].max() / np.sqrt(12) else ""


def verdict(posterior: Posterior, site: Site, left_out_m2: Floats, is_jumpy: bool) -> BeaconEstimate:
    """`left_out_m2` is the covariance of the errors that the posterior knows nothing of."""
    reason = why_unlocated(posterior, site)
    misfits = [JUMPY] if is_jumpy else [FITS_BADLY] if _fits_badly(posterior) else []
    covariance_m2 = _region_m2(posterior.cloud, posterior.position_m, left_out_m2)
    model, samples_m = model_of(posterior.curve), posterior.cloud.draw_m(SAMPLES)
    if reason:
        reason = " ".join([reason, *misfits])
        return BeaconEstimate(posterior.typical_m, covariance_m2, model, False, reason, samples_m=samples_m)

    warnings = misfits + [MAYBE_BEYOND] * bool(posterior.outside_log_odds > logit(RIVAL_SHARE))
    if (rival_m := _rival_m(posterior)) is not None:
        warnings.append(RIVAL.format(*rival_m))
    return BeaconEstimate(posterior.position_m, covariance_m2, model, True, "", tuple(warnings), rival_m, samples_m)


def _region_m2(cloud: Cloud, position_m: Floats, left_out_m2: Floats) -> Floats:
    """The covariance, widened where the posterior's tails are long until its 95 % ellipsoid holds that much."""
    covariance_m2 = cloud.covariance_m2(position_m) + left_out_m2 + 1e-6 * np.eye(3)
    offset_m = cloud.position_m - position_m
    distance = np.vecdot(offset_m @ np.linalg.inv(covariance_m2), offset_m)
    reach = np.quantile(distance, 0.95, weights=cloud.weight, method="inverted_cdf")
    return np.asarray(covariance_m2 * max(1, reach / CHI2_95_3D))


def _fits_badly(posterior: Posterior) -> bool:
    return bool(posterior.misfit > max(BAD_MISFIT, 1 + BAD_SIGMAS * np.sqrt(2 / len(posterior.cells.rssi_dbm))))


def _rival_m(posterior: Posterior) -> Floats | None:
    """The centre of the far one of two clusters on the floor plan, if both are likely and a gap lies between them."""
    cloud = posterior.cloud
    axis = np.linalg.eigh(cloud.covariance_m2(posterior.position_m)[:2, :2])[1][:, -1]
    places_m = cloud.draw_m(200)
    places_m = places_m[np.argsort(places_m[:, :2] @ axis)]
    along_m = (places_m - posterior.position_m)[:, :2] @ axis
    count = np.arange(1, len(along_m))
    share, before_m = count / len(along_m), np.cumsum(along_m)[:-1]
    apart_m = (along_m.sum() - before_m) / count[::-1] - before_m / count
    between_m2 = share * (1 - share) * apart_m**2
    cut = int(np.argmax(between_m2))  # Otsu's threshold
    within_m = np.sqrt(max(along_m.var() - between_m2[cut], 0))
    if min(share[cut], 1 - share[cut]) < RIVAL_SHARE or apart_m[cut] < max(
        RIVAL_APART_M, RIVAL_APART_SIGMAS * within_m
    ):
        return None
    return np.asarray(np.median(min(np.split(places_m, [cut + 1]), key=len), axis=0))


def _sigmas_m(covariance_m2: Floats) -> Floats:
    """Along the principal axes, shortest first."""
    return np.asarray(np.sqrt(np.linalg.eigvalsh(covariance_m2).clip(0)))
