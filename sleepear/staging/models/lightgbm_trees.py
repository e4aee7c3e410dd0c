"""Apply the trees of a stored LightGBM classifier, without LightGBM.

On macOS, LightGBM and torch bring an OpenMP library each, and are reported to crash in one process.
This is also quicker, and runs no pickle: the file holds the trees as text. A test holds the result
equal to LightGBM's own.
"""

import re
import zlib
from dataclasses import dataclass

import numpy as np

from sleepear.dsp.stretches import chunks
from sleepear.recording import Floats, Integers

# A plain comparison of a number. NaN, and anything this small, counts as zero.
_NUMERIC_SPLIT, _ZERO = 2, np.float32(1e-35)
_CHUNK_ROWS = 256  # stays in the processor's cache


@dataclass(frozen=True, eq=False)
class Trees:
    """Trees of one depth, which take turns at the classes. A short branch repeats its leaf.

    Attributes
    ----------
    thresholds
        For each feature, those of its splits. A row goes right where it exceeds one.
    levels
        For each depth from the root, as (trees, nodes from the left), the position of each node's
        split among all the thresholds.
    leaves
        Their values, as (trees, leaves from the left).
    """

    feature_names: list[str]
    classes: int
    thresholds: list[Floats]
    levels: list[Integers]
    leaves: Floats

    def margins(self, values: Floats) -> Floats:
        """The sum of the leaves as (rows, classes), from (rows, `feature_names`)."""
        values = np.where(np.abs(values) > _ZERO, values, 0).astype(np.float64)
        return np.concatenate([self._margins(chunk) for chunk in chunks(values, _CHUNK_ROWS)])

    def _margins(self, values: Floats) -> Floats:
        # Each row is one bit, so that eight go down all the trees in one step.
        by_feature = zip(values.T.copy(), self.thresholds, strict=True)
        goes_right = np.concatenate(
            [np.packbits(column > each[:, None], axis=1) for column, each in by_feature]
        )
        trees, rows = len(self.leaves), len(values)
        at_node = np.full((trees, 1, goes_right.shape[1]), 255, np.uint8)
        leaf = np.zeros((trees, rows), np.uint16)
        for splits in self.levels:
            at_right = at_node & goes_right[splits]
            leaf += leaf + np.unpackbits(np.bitwise_or.reduce(at_right, axis=1), axis=1, count=rows)
            at_node = np.stack([at_node ^ at_right, at_right], axis=2)
            at_node = at_node.reshape(trees, 2 * splits.shape[1], goes_right.shape[1])
        found = self.leaves.take(leaf + self.leaves.shape[1] * np.arange(trees)[:, None])
        sums: Floats = found.reshape(trees // self.classes, self.classes, rows).sum(axis=0).T
        return sums


def read_trees(joblib_file: bytes) -> Trees:
    """From a compressed joblib file of an ``LGBMClassifier``. Raises ValueError for any other."""
    try:
        content = zlib.decompress(joblib_file)
    except zlib.error as error:
        raise ValueError(str(error)) from error
    text = content[content.index(b"tree\nversion=") : content.index(b"end of trees")].decode()

    def lines(name: str) -> list[str]:
        return re.findall(f"\n{name}=(.*)", text)

    def by_tree(name: str, kind: type) -> Floats:
        """(trees, nodes), with zeros after a small tree's last."""
        each, counts = lines(name), np.array([line.count(" ") + 1 for line in lines(name)])
        table: Floats = np.zeros((len(each), counts.max()), kind)
        table[np.arange(counts.max()) < counts[:, None]] = np.loadtxt([" ".join(each)], kind)
        return table

    if set(" ".join(lines("decision_type")).split()) != {str(_NUMERIC_SPLIT)}:
        raise ValueError("its splits are of an unknown kind")
    names = lines("feature_names")[0].split()
    thresholds, split_of = _distinct_splits(
        by_tree("split_feature", int), by_tree("threshold", float), len(names)
    )
    children = np.stack([by_tree("left_child", int), by_tree("right_child", int)], axis=2)

    # LightGBM writes leaf n as the node -1 - n.
    tree, levels = np.arange(len(children))[:, None], []
    nodes = np.zeros_like(tree)
    while (nodes >= 0).any():
        levels.append(split_of[tree, nodes.clip(0)])
        below = np.where(nodes[..., None] < 0, nodes[..., None], children[tree, nodes.clip(0)])
        nodes = below.reshape(len(children), -1)
    leaves = by_tree("leaf_value", float)[tree, -1 - nodes]
    return Trees(names, int(lines("num_class")[0]), thresholds, levels, leaves)


def _distinct_splits(
    feature_of: Floats, threshold_of: Floats, features: int
) -> tuple[list[Floats], Integers]:
    """Each feature's distinct thresholds, and the position of each node's among all of them."""
    thresholds: list[Floats] = []
    split_of = np.zeros(feature_of.shape, int)
    for feature in range(features):
        nodes = feature_of == feature
        distinct, positions = np.unique(threshold_of[nodes], return_inverse=True)
        split_of[nodes] = sum(map(len, thresholds)) + positions
        thresholds.append(distinct)
    return thresholds, split_of
