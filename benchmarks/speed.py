"""The tables of docs/speed.md. Needs the `bench` extra and an idle machine."""

import argparse
from pathlib import Path

import speed_peers
import speed_scaling
import speed_solve

TABLES = {
    "tv-l2": speed_peers.tv_l2,
    "rough": speed_peers.rough,
    "tv-l1": speed_peers.tv_l1,
    "threads": speed_scaling.threads,
    "photograph": speed_scaling.large_photograph,
    "solve": speed_solve.general_problems,
    "start-up": speed_scaling.start_up,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="*", choices=TABLES, default=TABLES, help="which tables")
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument("--plot", type=Path, help="also draw accuracy against time into this file")
    args = parser.parse_args()
    for name in args.only:
        TABLES[name](args.repeats)
    if args.plot:
        speed_peers.plot(args.plot)


if __name__ == "__main__":
    main()
