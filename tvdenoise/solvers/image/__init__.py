"""The randomised baselines on images."""
