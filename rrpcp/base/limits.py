"""The sizes past which an input is refused, before anything of that size is allocated."""

MAX_FRAME = 2**25  # This counts the values in a frame. 3840x2160 in colour has 25 million.
MAX_TRAINING = 10**9  # This counts the values in all training frames.
# This counts the values in one block of an offline method, which holds five copies of it.
MAX_OFFLINE = 2 * 10**8


def check_frame_size(size: int) -> None:
    if size > MAX_FRAME:
        raise ValueError(
            f"a frame has {size:,} values, over the limit of {MAX_FRAME:,}; "
            "scale the frames down (data.scale)"
        )


def check_training_size(frames: int, size: int) -> None:
    if frames * size > MAX_TRAINING:
        raise ValueError(
            f"{frames} training frames of {size:,} values are over the limit of {MAX_TRAINING:,} "
            f"values; train on at most {MAX_TRAINING // size} (data.train) or scale them down "
            "(data.scale)"
        )


def check_offline_size(frames: int, size: int) -> None:
    if frames * size > MAX_OFFLINE:
        raise ValueError(
            f"an offline method holds all frames at once, and {frames} frames of {size:,} values "
            f"are over the limit of {MAX_OFFLINE:,} values; use an online method, fewer frames "
            "(data.stop) or smaller ones (data.scale)"
        )


def check_loaded_size(values: int) -> None:
    """Refuse too large a file of a kind that cannot be read one frame at a time."""
    if values > MAX_TRAINING:
        raise ValueError(
            "this kind of file is loaded whole, and this one is too large for that; save it as "
            "a .npy file in C order, a version 7.3 .mat file or a video, which are streamed"
        )
