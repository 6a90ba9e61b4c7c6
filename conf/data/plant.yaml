# A simulated log of a pump station with a leak, a loose mount and a hot bearing.
# Each fault leaves the readings within their normal range.
_target_: experiments.data.generated.plant.Plant
frames: 1500   # rows, ten minutes apart
train: 1000
fault: 5.0     # the size of each fault, in standard deviations of its sensor's noise
missing: 0.0   # the share of the readings to drop, at random
