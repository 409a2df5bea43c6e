"""Delimited text, in which nearly all wearables export: one reader, and what vendors add."""
