"""What is minimised: operators, proxes and gaps. `tvdenoise.problems` is its public face."""
