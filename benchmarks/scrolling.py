"""A reader who steps through 100 slices in the viewer, over a distant link."""

from statistics import median

from benchmarks.distance import distant
from benchmarks.report import table
from benchmarks.series import ct_series
from tests.support.browser import chromium, tab
from tests.support.server import serving

SLICES = 100
CASES = [(30, 0.040), (60, 0.040), (30, 0.150)]
HEAD = [
    "Slices a second",
    "Round trip, ms",
    "Shown of 100",
    "Median lag, ms",
    "p95 lag, ms",
    "Said so",
]

# A slice counts as on the screen once the browser has drawn the frame that holds its label.
READ = """async ([rate, count]) => {
  const label = () => +document.querySelector('.pane .view').textContent.match(/Frame (\\d+)/)?.[1];
  const sleep = (ms) => new Promise((done) => setTimeout(done, ms));
  while (!label()) await sleep(1);
  const [first, pressed, shown] = [label(), {}, {}];
  let warned = false;
  const drawn = new MessageChannel();
  drawn.port1.onmessage = () => {
    shown[label()] ??= performance.now();
    warned ||= /behind/.test(document.querySelector('#busy').textContent);
  };
  const look = () => (drawn.port2.postMessage(0), requestAnimationFrame(look));
  await sleep(500);
  look();
  const start = performance.now();
  for (let n = 1; n <= count; n++) {
    await sleep(start + (n * 1000) / rate - performance.now());
    pressed[first + n] = start + (n * 1000) / rate;
    dispatchEvent(new KeyboardEvent('keydown', { key: 'ArrowDown' }));
  }
  for (let n = 0; n < 1000 && !shown[first + count]; n++) await sleep(20);
  return [Object.keys(pressed).filter((n) => shown[n]).map((n) => shown[n] - pressed[n]), warned];
}"""


def measure(scratch, volumes):
    uids = ct_series(scratch, SLICES + 20, volumes=volumes)[0].split("/")
    link, rows = f"#study={uids[3]}&series={uids[5]}&frame=10", []
    with chromium() as browser:
        for rate, round_trip in CASES:
            passes = [read(browser, scratch, link, rate, round_trip) for _ in range(3)]
            shown, middle, late, warned = zip(*passes, strict=True)
            lags = (f"{median(percentile):.0f}" for percentile in (middle, late))
            rows.append([rate, f"{round_trip * 1e3:g}", min(shown), *lags, f"{sum(warned)} of 3"])
    return table(HEAD, rows)


def read(browser, folder, link, rate, round_trip):
    """Each pass has a service that has just started, and a browser with nothing cached."""
    with (
        serving(folder) as server,
        distant(server.port, round_trip, megabits=25) as port,
        tab(browser) as page,
    ):
        page.goto(f"http://127.0.0.1:{port}/{link}", wait_until="commit")
        page.wait_for_selector(".pane", state="attached")
        lags, warned = page.evaluate(READ, [rate, SLICES])
    return len(lags), median(lags), sorted(lags)[len(lags) * 95 // 100], warned
