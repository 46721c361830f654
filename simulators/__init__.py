"""Soil, instruments and a technician, simulated at the wire.

Nothing here imports the rest of the product, so a driver's mistake cannot cancel out.
"""
