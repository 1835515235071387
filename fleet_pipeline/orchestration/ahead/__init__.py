"""`fleet run` of one farm takes the steps itself, ahead of Dagster, which records them."""
