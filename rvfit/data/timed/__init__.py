"""Observations of when things happen: the mid-times of transits and eclipses, and the light curves behind them."""
