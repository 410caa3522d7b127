"""From a light curve to the mid-times of its transits and eclipses."""
