"""Frames a second in Chromium, and the wait after a change. Run: python benchmarks/dashboard.py"""

import os
import statistics
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil
from measure import at_least, at_most, show, show_versions
from playwright.sync_api import sync_playwright

sys.path.append(str(Path(__file__).parent.parent))
from tests import servers

SECONDS, STUDENTS = 5, 30
COUNT_FRAMES = """seconds => new Promise(done => {
    let frames = 0;
    document.addEventListener("fm-drawn", () => frames++);
    setTimeout(() => done(frames), 1000 * seconds);
})"""
TIME_A_CHANGE = """([label, text]) => new Promise(done => {
    const start = performance.now(), control = document.querySelector(`[aria-label="${label}"]`);
    document.addEventListener("fm-drawn", () => done(performance.now() - start), { once: true });
    control.value = text;
    for (const kind of ["input", "change"]) control.dispatchEvent(new Event(kind));
})"""
STEP_AND_TIME = "[+document.querySelector('.fm-status').innerText.split(' ')[1], Date.now() / 1000]"


def click(page, name):
    page.get_by_role("button", name=name).click()
    page.wait_for_timeout(1000)


def frame_rate(page):
    page.get_by_label("Speed").select_option("a step a frame")
    click(page, "Play")
    frames = page.evaluate(COUNT_FRAMES, SECONDS)
    click(page, "Pause")
    return frames / SECONDS


def skip_ahead(page, steps):
    page.get_by_label("Speed").select_option("50 steps a frame")
    click(page, "Play")
    page.wait_for_function(
        f"+document.querySelector('.fm-status').innerText.split(' ')[1] > {steps}", timeout=300_000
    )
    click(page, "Pause")


def seconds_to_show(page, label, texts):
    return statistics.median(page.evaluate(TIME_A_CHANGE, [label, each]) for each in texts) / 1000


def a_class(browser, server):
    """Steps a second for each student, and the server's time for a frame, on one core."""
    window, process = browser.new_context(), psutil.Process(server.pid)
    for thread in process.threads():
        os.sched_setaffinity(thread.id, [0])
    # The students' own machines would do the drawing.
    window.add_init_script("window.requestAnimationFrame = () => 0")
    tabs = [window.new_page() for _ in range(STUDENTS)]
    for tab in tabs:
        tab.goto(f"{server.url}?lesson=4")
        tab.locator(".fm-lesson").wait_for()
    for tab in tabs:
        tab.locator(".fm-play").dispatch_event("click")

    def progress():
        each = [tab.evaluate(STEP_AND_TIME) for tab in tabs]
        return np.array(each), sum(process.cpu_times()[:2]), time.monotonic()

    before = progress()
    tabs[0].wait_for_timeout(4000 * SECONDS)
    steps_and_times, busy, passed = (new - old for new, old in zip(progress(), before, strict=True))
    rates = steps_and_times[:, 0] / steps_and_times[:, 1]
    return rates.min(), busy / passed / rates.sum()


if __name__ == "__main__":
    show_versions()
    with (
        tempfile.TemporaryDirectory() as folder,
        servers.dashboard(Path(folder)) as server,
        sync_playwright() as playwright,
    ):
        browser = playwright.chromium.launch(executable_path=servers.find_chromium(playwright))
        page = browser.new_page(viewport={"width": 1366, "height": 768})
        page.goto(server.url)
        process = psutil.Process(server.pid)
        early_rate, early_memory = frame_rate(page), process.memory_info().rss
        skip_ahead(page, 10_000)
        late_rate, late_memory = frame_rate(page), process.memory_info().rss
        live = seconds_to_show(page, "Antisocial share d", ["0.1", "0.2", "0.3", "0.4", "0.5"])
        anew = seconds_to_show(page, "Seed", "23456")
        page.goto(f"{server.url}?network=von-neumann&n_agents=40000")
        page.get_by_text("pair approximation").first.wait_for()
        lattice_rate = frame_rate(page)
        page.close()
        slowest, a_frame = a_class(browser, server)
    rows = [
        (f"steps a second, slowest of {STUDENTS} students", *at_least(slowest, 3.8, "")),
        ("the server's time for a frame", *at_most(1000 * a_frame, 8, " ms")),
        ("frames a second, 1000 agents", *at_least(early_rate, 30, "")),
        ("the same after 10,000 steps", *at_least(late_rate, 30, "")),
        ("frames a second, 200×200 lattice", *at_least(lattice_rate, 20, "")),
        ("server's memory after 10,000 steps", *at_most(late_memory / early_memory, 1.05)),
        ("showing a new d", *at_most(live, 0.3, " s")),
        ("showing a new seed", *at_most(anew, 0.3, " s")),
    ]
    show(("case", "measured", "target"), rows)
