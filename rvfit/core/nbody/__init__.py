"""A star and its planets under their mutual gravity, for many sets of parameters at a time.

Lengths are in au and times in days, and a mass is G times it. z points away from the observer.
"""
