"""What solvers other than row PURE-CD need in order to run on images."""
