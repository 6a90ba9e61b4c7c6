"""The parts that several models share: colour space, noise, background fits and evidence.

Values here are in grey levels. A frame is held as "planes", which is a float32 array of shape
(channels, pixels). Three channels are luma and two of chroma.
"""
