"""A long log's page, in a browser."""

import json
import re
import shutil
import subprocess

import numpy as np
import pytest

import kalmark
from kalmark import Measurement, State

DRAG = """<script>
const surface = document.querySelector(".zoom canvas:last-of-type");
const box = surface.getBoundingClientRect();
const mouse = (kind, share) => surface.dispatchEvent(new MouseEvent(kind, {
  bubbles: true, buttons: 1, clientX: box.left + share * box.width, clientY: box.top + 50}));
const ranges = () => charts.map(chart => chart.xAxisRange());
const seen = {peak: charts[0].yAxisRange()[1]};
mouse("mousedown", 0.4); mouse("mousemove", 0.6); mouse("mouseup", 0.6);
seen.zoomed = ranges();
mouse("mousedown", 0.5); mouse("mouseup", 0.5); mouse("dblclick", 0.5);
seen.reset = ranges();
document.title = JSON.stringify(seen);
</script></body>"""


@pytest.mark.skipif(not shutil.which("chromium"), reason="needs Chromium")
def test_a_drag_zooms_all_charts_and_a_spike_is_kept(tmp_path):
    z = np.random.default_rng(1).normal(size=20_000)
    z[12_345] = 500
    model = kalmark.Model.continuous([State("x", process_noise=1e4)], [Measurement("z")],
                                     lambda x: [0], lambda x: x)
    with pytest.warns(UserWarning, match="outlier 500 in frame 12345"):
        kalmark.filter({"time": np.arange(len(z)) / 10, "z": z}, model, filters=["ekf"],
                       out=tmp_path / "out")
    page = tmp_path / "page.html"
    page.write_text((tmp_path / "out" / "report.html").read_text().replace("</body>", DRAG))
    dom = subprocess.run(
        ["chromium", "--headless", "--no-sandbox", "--disable-gpu", "--no-first-run",
         "--disable-background-networking", f"--user-data-dir={tmp_path / 'profile'}",
         "--dump-dom", page.as_uri()],
        check=True, capture_output=True, text=True, timeout=120).stdout
    seen = json.loads(re.search("<title>(.*?)</title>", dom).group(1))
    assert seen["peak"] > 490
    first, second = seen["zoomed"]
    assert first == second and 500 < first[0] < first[1] < 1500
    assert all(end - start > 1990 for start, end in seen["reset"])
