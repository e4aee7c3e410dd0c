"""How long a reviewer waits, in Chromium against `sleepear review`, on a simulated 8 h night.

python benchmarks/review.py > reports/results/review.csv
"""

import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from playwright.sync_api import Page, sync_playwright

import sleepear
from sleepear.io.signals.edf_writer import write_edf
from sleepear.simulation.night import simulate_night

MANIFEST = """version: 1
simulated: true
settings: {arms: [ear_ipsd], microstructure: true}
recordings:
  - participant: p01
    ear: {file: night.edf, channel: L1-R1}
    scalp: {file: night.edf, channel: C3-M2}
"""
# From the key to the frame after the one in which its outcome was drawn.
TIME_A_KEY = """async (key) => {
  const frame = () => new Promise(requestAnimationFrame);
  const begin = performance.now();
  document.body.dispatchEvent(new KeyboardEvent("keydown", { key, bubbles: true }));
  do await frame(); while (unsaved || element("traces").dataset.epoch !== String(shown.epoch));
  await frame();
  return performance.now() - begin;
}"""


def waits(page: Page, address: str) -> Iterator[tuple[str, list[float]]]:
    """Milliseconds. The server has begun on the night while the browser started."""
    begin = time.perf_counter()
    page.goto(address)
    for name, condition in (
        ("open the night", "shown?.spectrogram"),
        ("open it with the denoised trace", "element('traces').dataset.whole === 'true'"),
    ):
        while not page.evaluate(f"() => Boolean({condition})"):
            page.wait_for_timeout(20)
        yield name, [1000 * (time.perf_counter() - begin)]
    page.keyboard.press("Home")
    for name, key, count in (
        ("next epoch", "ArrowRight", 200),
        ("next stretch", "n", 20),
        ("correct and save", "2", 50),
    ):
        yield name, [page.evaluate(TIME_A_KEY, key) for _ in range(count)]


def main(folder: Path) -> None:
    night = simulate_night(1)
    write_edf(folder / "night.edf", [night.scalp, night.ear])
    (manifest := folder / "data_manifest.yaml").write_text(MANIFEST)
    sleepear.run_study(manifest, folder / "out")
    words = ["-m", "sleepear", "review", manifest, "--out", folder / "out", "--no-browser"]
    begin = time.perf_counter()
    with subprocess.Popen([sys.executable, *words], stdout=subprocess.PIPE, text=True) as server:
        try:
            address = server.stdout.readline().split()[-1]
            found = [("start the server", [1000 * (time.perf_counter() - begin)])]
            with sync_playwright() as playwright:
                browser = playwright.chromium.launch(
                    executable_path=shutil.which("chromium"),
                    args=["--disable-gpu", "--disable-background-networking"],
                )
                found += waits(browser.new_page(viewport={"width": 1366, "height": 660}), address)
        finally:
            server.kill()
    print("step,repeats,median_ms,p95_ms,longest_ms")
    for name, times in found:
        figures = (f"{each:.0f}" for each in np.percentile(times, [50, 95, 100]))
        print(name, len(times), *figures, sep=",")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
