"""`harflow reproduce`: the experiments that a recipe lists, run on the user's data."""
