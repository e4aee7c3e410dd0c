"""How sleepear made features when bundles had format 1. Only those bundles come here.

A bundle holds no code, so it keeps its stages only while nothing in this package changes.
"""
