"""The page in a real Chromium. Each test has a recording of its own, on one server."""

import itertools
import os
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.review.made_review import LENGTH, N_COUNT, RATE_HZ, signal_mv, write_model_output, write_recording
from tests.review.running import PATIENCE_S, running

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
pytestmark = pytest.mark.skipif(not CHROMIUM and not os.environ.get("ECG_REQUIRE_BROWSER"), reason="needs chromium")

MARKUP = "<img src=x onerror=alert(1)>"
PLAIN_RECORDINGS = 8
PIXELS_PER_SAMPLE = 100 / RATE_HZ  # at 25 mm a second
RHYTHM_BAND_Y = 25

expect.set_options(timeout=1000 * PATIENCE_S)


def write_table(path, lead, samples_mv):
    rows = "".join(f"{sample / RATE_HZ},{mv:.3f}\n" for sample, mv in enumerate(samples_mv))
    path.write_text(f"time (s),{lead} (mV)\n{rows}")
    return path


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    root = tmp_path_factory.mktemp("page")
    for number in range(PLAIN_RECORDINGS):
        write_model_output(write_recording(root / "in", f"a{number}"), root / "out")
    write_model_output(write_table(root / f"in/b{MARKUP}.csv", "ECG <i>", signal_mv()), root / "out")
    write_table(root / "in/flat.csv", "ECG", [0] * 1000)
    with running(root) as server:
        server.out = root / "out"
        server.unused = itertools.count()
        yield server


@pytest.fixture(scope="module")
def browser():
    assert CHROMIUM, "ECG_REQUIRE_BROWSER is set, but there is no chromium on the PATH."
    flags = ["--disable-gpu", "--disable-background-networking", "--disable-component-update", "--disable-sync"]
    with sync_playwright() as playwright, playwright.chromium.launch(executable_path=CHROMIUM, args=flags) as browser:
        yield browser


@pytest.fixture
def open_page(browser, server):
    """Opens a recording's page at a laptop's size. A script error, or a request to anywhere else, fails the test."""
    faults = []

    def opened(recording):
        page = context.new_page()
        page.on("pageerror", faults.append)
        page.on("console", lambda message: "Content Security" in message.text and faults.append(message.text))
        page.on("request", lambda request: request.url.startswith(server.address) or faults.append(request.url))
        page.goto(f"{server.address}?recording={recording}")
        expect(page.locator("#tabs")).to_contain_text("Events (")
        page.recording = recording
        return page

    with browser.new_context(viewport={"width": 1366, "height": 768}) as context:
        context.set_default_timeout(1000 * PATIENCE_S)
        yield opened
    assert faults == []


@pytest.fixture
def page(open_page, server):
    page = open_page(next(server.unused))
    expect(page.locator("#members-strips button").first).to_be_visible()
    return page


def press(page, key, selected=None, message=None):
    page.keyboard.press(key)
    if message:
        expect(page.locator("#message")).to_contain_text(message)
    if selected:
        expect(page.locator("#selected")).to_contain_text(selected)


def go_to_start(page):
    press(page, "Home")
    expect(page.locator("#time")).to_have_value("0:00:00")
    page.evaluate("import('./loading.js').then((loading) => loading.loadStretch())")


def click_on_sample(page, sample, clicks=1):
    page.locator("#traces").click(position={"x": sample * PIXELS_PER_SAMPLE, "y": 60}, click_count=clicks)


def labels_of(server, page, start=0, stop=LENGTH):
    beats = server.get(f"window?start={start}&stop={stop}", page.recording)["beats"]
    return {beat["sample"]: beat["label"] for beat in beats}


def test_families_are_labelled_one_after_another_and_that_is_undone(page, server):
    first, second, *_ = server.get("families", page.recording)
    expect(page.locator("#selected")).to_contain_text("Family #1,")
    press(page, "q", "Family #2,", "Labelled")
    press(page, "Enter", "Family #3,", "Confirmed")
    status = server.get("status", page.recording)
    assert (status["beat_counts"]["Q"], status["beats_confirmed"]) == (first["size"], first["size"] + second["size"])
    expect(page.locator("#counts")).to_contain_text(f"Q {first['size']}")
    expect(page.locator("#saving")).to_have_text("✓ All saved")
    assert (server.out / f"a{page.recording}.labels.csv").read_text().count(",Q,1") == first["size"]

    press(page, "z", "Family #2,", "Undone: Confirmed")
    page.reload()
    page.get_by_role("button", name="Undo").click()
    expect(page.locator("#message")).to_contain_text("Undone: Labelled")
    assert server.get("status", page.recording)["beats_confirmed"] == 0


def test_a_family_is_split_and_one_of_its_members_is_relabelled(page, server):
    family = max(server.get("families", page.recording), key=lambda family: family["size"])
    page.locator("#families > button").nth(int(family["name"]) - 1).click()
    press(page, "x", f"Family #{family['name']}.1,", "Split a family")
    expect(page.locator("#members-title")).to_contain_text(f"#{family['name']}.1")
    page.locator("#members-strips button").first.click()
    press(page, "f", message="Labelled 1 beat F")
    assert server.get("status", page.recording)["beat_counts"]["N"] == N_COUNT - 1


def test_beats_are_drawn_where_they_are_and_edited_there(page, server):
    go_to_start(page)
    click_on_sample(page, 305)
    expect(page.locator("#selected")).to_contain_text("One beat at 0:00:01.5")
    # The V beat at 5 s is orange, and 1.5 mV deep: 60 pixels at 10 mm a millivolt.
    orange_rows = """() => {
        const canvas = document.querySelector("#traces");
        const { data } = canvas.getContext("2d").getImageData(490, 0, 20, canvas.height / 2);
        const rows = [...Array(data.length / 4).keys()].filter((pixel) => data[4 * pixel] - data[4 * pixel + 2] > 120);
        return rows.length && (rows.at(-1) - rows[0]) / 20;
    }"""
    assert page.wait_for_function(orange_rows).json_value() == pytest.approx(58, abs=6)

    press(page, "s", message="Labelled 1 beat S")
    press(page, "ArrowRight", "0:00:02.0")
    press(page, "Delete", message="Deleted 1 beat")
    click_on_sample(page, 650, clicks=2)
    expect(page.locator("#message")).to_contain_text("Added a beat")
    press(page, "v", message="Labelled 1 beat V")
    labels = labels_of(server, page, 250, 690)
    assert list(labels.values()) == ["S", None, "N", "N", "V"]
    assert list(labels)[-1] == pytest.approx(650, abs=12)


def test_a_rhythm_is_set_over_a_span_by_mouse_and_by_keys(page, server):
    go_to_start(page)
    band = page.locator("#marks").bounding_box()["y"] + RHYTHM_BAND_Y
    page.mouse.move(125, band)
    page.mouse.down()
    page.mouse.move(325, band, steps=2)
    page.mouse.up()
    page.get_by_role("button", name="UNREADABLE").click()
    expect(page.locator("#message")).to_contain_text("Set UNREADABLE for 2 s")
    click_on_sample(page, 1200)
    press(page, "Shift+ArrowRight", "1 s from")
    press(page, "Shift+ArrowRight", "1.5 s from")
    press(page, "2", message="Set AFIB")
    rhythms = server.get("overview", page.recording)["rhythms"]
    assert (rhythms["UNREADABLE"][0], rhythms["AFIB"]) == ([250, 650], [[1150, 1450]])
    assert list(labels_of(server, page, 0, 800)) == [100, 200, 700]


def test_events_and_unsure_beats_are_stepped_through_and_the_report_follows(page, server):
    press(page, "e", "Event: VT, 2.7 s from 0:00:19.9")
    press(page, "4", "Span, 2.7 s", "Set SVT for 2.7 s in place of VT")
    press(page, "z", "Event: VT", "Undone")
    press(page, "n", message="Labelled 6 beats N")
    expect(page.locator("#events")).to_contain_text("no event")
    press(page, "u", "One beat at 0:00:35.0")
    press(page, "Enter", "One beat at 0:00:30.0", "Confirmed 1 beat")
    with page.context.expect_page() as opened:
        press(page, "r")
    expect(opened.value.locator("body")).to_contain_text("7 of 113 beats were confirmed")


def test_no_beat_that_was_not_shown_is_decided_on_by_a_slip(page, server):
    confirming = page.get_by_role("button", name="Confirm")
    confirming.click()
    expect(page.locator("#selected")).to_contain_text("Family #2,")
    confirming.dispatch_event("click", {"detail": 2})  # the second half of a double-click
    press(page, "z", "Family #1,", "Undone")
    assert server.get("status", page.recording)["revision"] == 2

    go_to_start(page)
    press(page, "w", "Span")
    press(page, "Space")
    press(page, "Enter", message="Confirmed the rhythm of")
    for key in ("v", "Delete"):
        page.once("dialog", lambda dialog: dialog.dismiss())
        press(page, key)
    page.once("dialog", lambda dialog: dialog.accept())
    press(page, "q", message="Labelled 19 beats Q")
    assert server.get("status", page.recording)["decisions"] == 2


def test_a_family_that_loads_late_does_not_pull_the_view_back(open_page):
    page = open_page(PLAIN_RECORDINGS)
    expect(page.locator("#members-title")).to_contain_text("#1")
    expect(page.locator("#time")).not_to_have_value("0:00:00")  # it has gone to the family's first member
    held = []
    page.route("**/members?*", lambda route: held.append(route))
    press(page, "ArrowDown", "Family #2,")
    while not held:
        page.wait_for_timeout(100)
    page.locator("#time").fill("0:00:07")
    page.keyboard.press("Enter")
    expect(page.locator("#time")).to_have_value("0:00:07")
    held[0].continue_()
    expect(page.locator("#members-title")).to_contain_text("#2")
    assert page.evaluate("import('./store.js').then((store) => store.state.start)") == 7 * RATE_HZ


def test_a_second_tab_sees_the_first_and_cannot_act_on_what_it_has_not_seen(page, open_page, server):
    other = open_page(page.recording)
    expect(other.locator("#selected")).to_contain_text("Family #1,")
    held = []
    other.route("**/status?*", lambda route: held.append(route))
    while not held:
        other.wait_for_timeout(100)
    press(page, "q", message="Labelled")
    press(other, "Delete", message="Not saved. The labels were changed in another tab")
    other.unroute("**/status?*")
    expect(other.locator("#counts")).to_contain_text("Q")
    assert server.get("status", page.recording)["revision"] == 1


def test_the_page_says_when_nothing_can_be_saved(page):
    page.route("**/api/**", lambda route: route.abort())
    press(page, "Enter", message="Not saved")
    expect(page.locator("#saving")).to_have_text("Changes cannot be saved")
    page.unroute("**/api/**")
    expect(page.locator("#saving")).to_have_text("✓ All saved")
    expect(page.locator("#alerts")).to_be_empty()


def test_names_stay_text(open_page):
    page = open_page(PLAIN_RECORDINGS)
    expect(page.locator("#recording option:checked")).to_contain_text(MARKUP)
    assert MARKUP in page.title()
    assert page.locator("img, i").count() == 0


def test_no_count_is_cut_short_in_a_narrow_window(open_page):
    page = open_page(PLAIN_RECORDINGS)
    page.set_viewport_size({"width": 1000, "height": 700})
    assert page.locator("#counts").evaluate("(counts) => counts.scrollWidth <= counts.clientWidth")


def test_a_recording_without_beats_says_so_and_the_help_lists_the_keys(open_page):
    page = open_page(PLAIN_RECORDINGS + 1)
    expect(page.locator("#families")).to_contain_text("No beat was found")
    expect(page.locator("#alerts")).to_contain_text("the signal is exactly level")
    press(page, "v", message="Select a beat")
    press(page, "?")
    expect(page.locator("#help")).to_contain_text("Ventricular ectopic")
    assert page.evaluate("document.documentElement.scrollHeight") == 768
