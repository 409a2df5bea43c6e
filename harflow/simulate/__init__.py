"""A moving body, the sensors that observe it, and their native files.

Simulated data proves physics and plumbing. It says nothing about accuracy on real people.
"""
