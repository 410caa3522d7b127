"""Fits of mid-times, alone or with velocities."""
