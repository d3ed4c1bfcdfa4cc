"""Size and cost of a day's report: `python benchmarks/report.py`. Needs Chromium on the PATH."""

import shutil
import tempfile
import time
from pathlib import Path

from playwright.sync_api import sync_playwright

import beatlaw

CASES = {
    "holter": {},
    "holter, thresholds lowered into the noise": {
        "v_lower": "3 uV",
        "v_min": "3 uV",
        "t_min": "4 s",
        "t_sep": "2 s",
    },
}
OFFLINE = ["--disable-gpu", "--disable-background-networking", "--disable-component-update"]


def opening_cpu_s(path: Path) -> float:
    """The CPU time of the page's main thread until it is drawn and answers."""
    with sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"), args=OFFLINE)
        page = browser.new_page()
        session = page.context.new_cdp_session(page)
        session.send("Performance.enable", {"timeDomain": "threadTicks"})
        page.goto(path.as_uri())
        page.wait_for_selector("body[data-ready]")
        page.evaluate("new Promise(done => requestAnimationFrame(() => setTimeout(done)))")
        metrics = session.send("Performance.getMetrics")["metrics"]
        browser.close()
    return next(each["value"] for each in metrics if each["name"] == "TaskDuration")


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        simulation = beatlaw.simulate(duration_s=86_400, fs_hz=250, seed=1)
        recording = beatlaw.write_simulation(simulation, Path(scratch) / "day")
        print("| Rules | Episodes | Size | Making it | Analysis | Opening it |")
        print("|---|--:|--:|--:|--:|--:|")
        for title, params in CASES.items():
            started_s = time.process_time()
            result = beatlaw.run(recording, params=params)
            analysed_s = time.process_time()
            path = Path(scratch) / "report.html"
            size = path.write_bytes(result.report().encode())
            making_s = time.process_time() - analysed_s
            print(
                f"| {title} | {len(result.episodes)} | {size / 1e6:.1f} MB | {making_s:.1f} s "
                f"| {analysed_s - started_s:.1f} s | {opening_cpu_s(path):.1f} s |",
                flush=True,
            )


if __name__ == "__main__":
    main()
