"""The controllers of the rule `auto`."""
