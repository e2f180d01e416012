"""The reference's arithmetic, and its one root search."""

import mpmath

# A context of its own, so that nothing else can lower the precision. 100 digits leave over 50 for
# data that span 10^40.
mp = mpmath.mp.clone()
mp.dps = 100

# Every objective here is a log likelihood, so slope^2 / curvature has no units, and is about twice
# what is still to be gained.
DECREMENT = mp.mpf(10) ** -50
# A search that supplies the slope of another has to be the more exact.
INNER_DECREMENT = mp.mpf(10) ** -60
MAX_STEPS = 2000


def minimise(derivatives, low, high, start, decrement=DECREMENT):
    """The minimum of a convex function on (low, high), given its slope and curvature.

    Newton steps, with bisection wherever one would leave the bracket.
    """
    at = start if low < start < high else (low + high) / 2
    for _ in range(MAX_STEPS):
        slope, curvature = derivatives(at)
        if slope**2 <= decrement * curvature:
            return at
        low, high = (at, high) if slope < 0 else (low, at)
        at -= slope / curvature
        if not low < at < high:
            at = (low + high) / 2
    raise ArithmeticError("the reference did not converge")
