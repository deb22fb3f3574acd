"""The range of a fixed time dilation, which `ctl deploy` and `api.deploy` both check."""

MIN_DILATION = 1
MAX_DILATION = 10_000


def is_valid_dilation(dilation: float) -> bool:
    """Whether it is in the range. NaN is not."""
    return MIN_DILATION <= dilation <= MAX_DILATION
