"""The Compare page: race solvers, rules and starting steps on one problem."""
