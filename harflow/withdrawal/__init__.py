"""`harflow forget`: finding and removing what was derived from one person."""
