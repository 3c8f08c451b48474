"""The rate estimators, and the two searches that `Monitor` builds on them."""
