"""The data of the paper's experiments from a file, or a stand-in that says it is one."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import sparse

from tvdenoise.io import read_image
from tvdenoise.objectives import inputs
from tvdenoise.objectives.base import Array
from tvdenoise.objectives.learning import read_libsvm
from tvdenoise.picture.stack import Stack

# The values of each of the 14 attributes of the Adult census, as a1a spreads them over columns.
_CATEGORIES = 5, 8, 5, 16, 5, 7, 14, 6, 5, 2, 2, 2, 5, 41
_CENSUS_ROWS = 1605
_GENE_SHAPE = 38, 7129


class Dataset(NamedTuple):
    A: inputs.Matrix
    targets: Array
    source: str


def census(path: Path | None) -> Dataset:
    """a1a: one-hot attributes, some values of them rare, and a label of ±1."""
    if path:
        A, targets, source = _read(path)
        # a1a never uses its last columns, and the paper divides λ by their number.
        if A.shape[0] == _CENSUS_ROWS and A.shape[1] < sum(_CATEGORIES):
            A, targets = read_libsvm(path, sum(_CATEGORIES))
        return Dataset(A, targets, source)
    rng = np.random.default_rng(0)
    attributes = [
        np.eye(size)[rng.choice(size, _CENSUS_ROWS, p=rng.dirichlet(np.full(size, 0.5)))]
        for size in _CATEGORIES
    ]
    A = np.hstack(attributes)
    score = A @ rng.standard_normal(A.shape[1]) + 2 * rng.standard_normal(_CENSUS_ROWS)
    labels = np.where(score > np.quantile(score, 0.75), 1.0, -1.0)
    return Dataset(sparse.csr_array(A), labels, _stand_in("generated data", "a1a"))


def genes(path: Path | None) -> Dataset:
    """leu: far more standardised, correlated features than samples, and a label of ±1."""
    if path:
        return _read(path)
    rng = np.random.default_rng(0)
    rows, columns = _GENE_SHAPE
    labels = np.where(np.arange(rows) < 0.7 * rows, 1.0, -1.0)
    causes = np.column_stack([labels, rng.standard_normal((rows, 4))])
    A = 0.4 * causes @ rng.standard_normal((5, columns)) + rng.standard_normal(_GENE_SHAPE)
    return Dataset((A - A.mean(axis=0)) / A.std(axis=0), labels, _stand_in("generated data", "leu"))


def picture(path: Path | None, shape: tuple[int, int], sample: str, of: str) -> tuple[Array, str]:
    """A grey picture on [0, 1], and its source: the file, or scikit-image's `sample` at `shape`."""
    from skimage import data, transform

    if path:
        read = read_image(path).to_rgb()
        stack = Stack(read)
        first = stack.block(next(stack.indices()))
        return first.samples.mean(axis=0, dtype=np.float64) / first.data_range, path.name
    grey = np.atleast_3d(getattr(data, sample)()).mean(axis=2) / 255
    return transform.resize(grey, shape), _stand_in(f"scikit-image's “{sample}”", of)


def _read(path: Path) -> Dataset:
    return Dataset(*read_libsvm(path), path.name)


def _stand_in(what: str, original: str) -> str:
    return f"{what}, a stand-in for {original}"
