"""Large pictures: modelled at a working resolution, and given back at full size."""
