"""The posterior over networks: a probability, an estimate and an interval for every pair."""
