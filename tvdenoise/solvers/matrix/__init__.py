"""The randomised solvers on general matrices."""
