"""Draft a manifest from a folder of recordings."""

import os
from contextlib import suppress
from pathlib import Path

from sleepear.errors import SleepearError, WriteError
from sleepear.io.atomic import write_atomically
from sleepear.io.manifest.discovery.bids import draft_bids, is_bids
from sleepear.io.manifest.discovery.draft import Draft
from sleepear.io.manifest.discovery.entries import choose_entries
from sleepear.io.manifest.discovery.folder import draft_folder
from sleepear.io.manifest.discovery.writing import manifest_text, outlook
from sleepear.io.manifest.sheet import SHEET_SUFFIXES
from sleepear.simulation.demo import is_simulated
from sleepear.study.runtime.outputs import STATE


def init_study(folder: Path, out: Path) -> Draft:
    """Write the manifest of a BIDS, Sleep-EDF or plain folder to `out`, which must be new."""
    if not os.path.isdir(folder):  # noqa: PTH112 (Path.is_dir raises if access is denied)
        raise SleepearError(f"{folder} is not a folder. Give the folder that holds the recordings.")
    if os.path.lexists(out):
        raise SleepearError(
            f"{out} exists, and is left as it is. Move it away, or name a new file with --out."
        )
    if out.suffix.lower() in SHEET_SUFFIXES:
        raise SleepearError(f"{out} would be read as a sheet. Give --out a name ending in .yaml.")
    root = folder.resolve()
    draft = draft_bids(root) if is_bids(root) else draft_folder(root, STATE)
    if not draft.nights and draft.absent:
        raise SleepearError(f"{folder} has no whole night yet. {draft.download_remark}")
    if not draft.nights:
        causes = [f"{folder} holds no recording that can be read.", *draft.todo[:3]]
        remedy = "Give the folder with the signal files; of a BIDS set, download those too."
        raise SleepearError("\n  ".join([*causes, remedy]))
    entries = choose_entries(draft, root, out)
    draft.outlook = list(outlook(entries))
    with suppress(OSError):  # a file that cannot be read already has its "todo"
        draft.simulated = any(is_simulated(n.fields[n.lead]["file"]) for n in draft.nights)
    try:
        write_atomically(out, manifest_text(draft, entries, out.parent.resolve()))
    except WriteError as error:
        raise WriteError(
            f"Cannot write {out}: {getattr(error.__cause__, 'strerror', error)}. The manifest need "
            "not be beside the recordings: name a file in a folder of your own, as in "
            "--out ~/data_manifest.yaml."
        ) from error
    return draft
