"""What a batch prints: a bar on a terminal, a line for each file, and a closing count."""

import json
import math
import sys
from collections import Counter
from typing import Any, TextIO

from tvdenoise.batch.jobs import JobReport
from tvdenoise.batch.plan import Job
from tvdenoise.cli.options import as_flag
from tvdenoise.kernels import jit
from tvdenoise.pipeline.results import reworded


class Display:
    """Results go to stdout. The bar, notes and errors go to stderr."""

    def __init__(self, files: int, *, as_json: bool, quiet: bool) -> None:
        self.counts: Counter[str] = Counter()
        self._files, self._as_json, self._quiet = files, as_json, quiet
        self._bar: Any = None
        self._may_announce_compiling = False

    def __enter__(self) -> "Display":
        self._may_announce_compiling = True
        jit.on_compile(self._announce_compiling)
        if sys.stderr.isatty() and not self._quiet:
            from tqdm import tqdm

            layout = "{percentage:3.0f}%|{bar:20}| {elapsed}<{remaining}  {desc}"
            self._bar = tqdm(total=self._files, bar_format=layout, leave=False, miniters=0)
        return self

    def __exit__(self, *_: object) -> None:
        self._may_announce_compiling = False
        if self._bar is not None:
            self._bar.close()
            self._bar = None
        if self._files > 1 and self.counts:
            left = {"not finished": self._files - self.counts.total()}
            tally = {**self.counts, **left}
            self.note(", ".join(f"{count} {status}" for status, count in tally.items() if count))

    def advance(self, job: Job, fraction: float) -> None:
        if self._bar is not None:
            done = self.counts.total()
            place = f"{done + 1}/{self._files} " if self._files > 1 else ""
            self._bar.set_description_str(place + job.source.name, refresh=False)
            self._bar.update(max(0, done + fraction - self._bar.n))

    def show(self, report: JobReport) -> None:
        self.counts[report.status] += 1
        fields = report.fields()
        if report.error:
            self._print(f"tvdenoise: {report.error}", sys.stderr)
        elif report.planes:
            messages = [reworded(each, as_flag) for each in fields["warnings"]]
            if not fields["converged"]:
                messages.append(
                    f"not converged, gap {fields['gap']:.2g} after {fields['epochs']} epochs; "
                    "raise --max-epochs or --tol"
                )
            fields["warnings"] = [f"{report.job.source}: {s}" for s in messages] + [*report.losses]
        for warning in fields.get("warnings", ()):
            self._print(f"tvdenoise: warning: {warning}", sys.stderr)
        if self._as_json:
            self._print(json.dumps({k: _finite(v) for k, v in fields.items()}), sys.stdout)
        elif not self._quiet and not report.error:
            self._print(_in_words(fields), sys.stdout)
        if self._bar is not None:
            self._bar.update(self.counts.total() - self._bar.n)

    def note(self, message: str) -> None:
        if not self._quiet:
            self._print(message, sys.stderr)

    def _announce_compiling(self) -> None:
        if self._may_announce_compiling:
            self._may_announce_compiling = False
            self.note("Compiling for this processor, which takes some seconds the first time.")

    def _print(self, line: str, stream: TextIO) -> None:
        if self._bar is None:
            print(line, file=stream, flush=True)
        else:
            self._bar.write(line, stream)
            stream.flush()


def _finite(value: object) -> object:
    """JSON has no infinity."""
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _in_words(fields: dict[str, Any]) -> str:
    if fields["status"] == "skipped":
        return "{input}: skipped, {output} exists".format(**fields)
    planes = "{planes} planes, " if fields["planes"] > 1 else ""
    refined = "refined" if fields["refined"] else "not refined"
    return (
        "{input} -> {output}: " + planes + "{model}, " + refined + ", weight {weight:.3g}, "
        "gap {gap:.1e} after {epochs} epochs, {seconds:.2f} s"
    ).format(**fields)
