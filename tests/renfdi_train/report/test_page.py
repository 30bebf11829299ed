import re
import shutil
from dataclasses import replace

import numpy as np
import pytest

from renfdi_train.evaluation import KnownFault, evaluate
from renfdi_train.report import render_report, write_report
from tests.c_tools import with_constants
from tests.exact_bank import exact_bank
from tests.plain_bank import plain_bank, plain_log

NAMES = "u & <i>", "</svg><script>document.title='run'</script>", '"><img src=x> $p_1$ °C {{ 7*7 }}'
BANK = plain_bank(NAMES, predictable=False, provenance={"selection": {NAMES[1]: "<b>observer</b>"}})
QUIET = "quic", "gpu", "background-networking", "component-update", "sync"


@pytest.fixture(scope="module")
def evaluation():
    faulty = plain_log(names=NAMES)
    faulty.loc[300:, NAMES[1]] += 5
    logs = [plain_log(names=NAMES), faulty]
    return evaluate(BANK, logs, faults=[KnownFault(NAMES[1], 30, log=1)], trials=4)


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api")
    program = next(filter(None, map(shutil.which, ("chromium", "chromium-browser"))), None)
    if program is None:
        pytest.skip("Chromium is not installed")
    with playwright.sync_playwright() as driver:
        flags = [f"--disable-{feature}" for feature in QUIET]
        yield driver.chromium.launch(executable_path=program, args=flags)


@pytest.fixture(scope="module")
def page(browser, evaluation, tmp_path_factory):
    path = tmp_path_factory.mktemp("report") / "report.html"
    write_report(evaluation, path)
    page, events = browser.new_page(), []
    page.on("request", lambda request: events.append(request.url))
    page.on("console", lambda message: events.append(message.text))
    page.goto(path.as_uri())
    assert events == [path.as_uri()], "the page loads nothing else, and has no error"
    return page


def test_the_verdicts_come_worst_first_and_the_evidence_follows(page):
    sections = page.locator("section").evaluate_all("all => all.map(s => s.id)")
    assert sections[0] == "verdicts"
    assert {"known-faults", "sensors", "isolation", "certificate", "memory"} <= set(sections)
    assert page.locator(".verdict .badge").all_inner_texts() == ["Not predictable", "Watched"]
    assert page.locator("#certificate .badge").all_inner_texts() == ["Holds", "Holds"]
    assert "bytes" in page.locator("#memory .tiles").inner_text()


def test_names_stay_text(page):
    assert page.locator(".verdict th").all_inner_texts() == [NAMES[2], NAMES[1]]
    assert page.locator("script, img, i").count() == 0
    assert page.locator("dd").inner_text() == "<b>observer</b>"
    assert page.get_by_role("img", name=f"Residual and threshold of {NAMES[2]}").count() == 2


def test_the_alarm_is_drawn_from_the_faults_onset_in_the_middle_of_the_log(page):
    plot = page.locator("#known-faults figure")
    whole, alarm = (plot.locator(f"path.{name}").bounding_box() for name in ("healthy", "alarm"))
    assert (alarm["x"] - whole["x"]) / whole["width"] == pytest.approx(0.5, abs=0.02)


def test_other_machines_and_field_faults_have_a_row_for_each_signal(page):
    names = page.locator("#other-machines tbody th").all_inner_texts()
    assert names == ["Any flag", NAMES[1], NAMES[2], NAMES[0], "Unexplained"]
    assert page.locator("#other-machines td.second").nth(1).inner_text() == "± (0.1 bar + 2 %)"
    rail = page.locator("#field-faults tbody td").first.inner_text()
    assert rail.split("\n") == ["98 %", "0.2 s"]  # All but the first 2 of 100 samples.


def test_a_slow_plant_is_told_in_days_at_its_own_rate_and_without_markup():
    bank = replace(plain_bank(provenance={"settings": {}}), sample_time=600.0)
    log = plain_log().assign(time=600.0 * np.arange(600))
    log.loc[100:120, ["a", "b"]] += 5
    html = render_report(evaluate(with_constants(bank, max_faults=1), log, trials=4))
    assert "calibrated for 0.00012 an hour" in html
    assert "against days of all logs" in html
    assert "Median delay, hours" in html
    assert max(map(float, re.findall(r">([-\d.e+]+)</text>", html))) <= 100
    assert "unexplained&#34; was on" in html
    assert "`" not in html


@pytest.mark.parametrize("width", [390, 1280])
def test_the_page_fits_a_phone_and_a_desk(page, width):
    page.set_viewport_size({"width": width, "height": 800})
    assert page.evaluate("document.documentElement.scrollWidth") <= width


def test_a_broken_certificate_is_shown_as_failing(evaluation):
    first, second = BANK.filters
    broken = replace(first, weights=first.weights.map(lambda array: 10 * array))
    html = render_report(replace(evaluation, bank=replace(BANK, filters=(broken, second))))
    assert html.count(">Fails<") == html.count(">Holds<") == 1


def test_a_monitor_that_could_not_judge_still_gets_a_page():
    html = render_report(evaluate(plain_bank(), plain_log(50).assign(u=50.0)))
    assert html.count(">Not judged<") == 4
    assert "nan" not in html


def test_the_promise_comes_with_its_condition_or_with_the_premise_that_is_unmet(evaluation):
    def promises(**constants):
        bank = exact_bank(usual_threshold=4, **constants)
        html = render_report(replace(evaluation, bank=bank, known_faults=()))
        return " ".join(re.search('id="promise".*?</table>', html, re.DOTALL)[0].split())

    condition = "promise_threshold</code> and the mean size of the healthy residual stay within 4"
    assert condition in promises(reach=20)
    assert "No promise, as its reach is under" in promises(reach=5)


def test_a_false_alarm_leads_the_verdicts_and_links_to_its_explanation():
    log = plain_log(names=NAMES)
    log.loc[50:, NAMES[2]] += 5
    html = render_report(evaluate(plain_bank(NAMES), log, trials=4))
    first_row = re.search('<tr class="verdict">.*?</tr>', html, re.DOTALL)[0]
    assert ">False alarms<" in first_row
    (target,) = re.findall(r'href="#(episode-\d+)"', first_row)
    card = re.search(f'id="{target}".*?</article>', html, re.DOTALL)[0]
    assert "reads high by 5" in card
    assert "<code>renfdi calibrate" in card
    assert "<img" not in html
    assert "`" not in html
