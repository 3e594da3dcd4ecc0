"""The site, the HTML report and /audit in Chromium."""

import contextlib
import json
import os
import shutil
from pathlib import Path

import pytest
from conftest import PROJECT
from playwright.sync_api import expect, sync_playwright
from serving import REGISTRY, SBOM, publish, serve

QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]
HOSTILE = "</script></title>\"'><script>window.ran=1</script><img src=x onerror=window.ran=1>"
AXE = Path(os.environ.get("AXE_CORE", PROJECT / "target/ci-tools/node_modules/axe-core/axe.min.js"))
PHONE = {"width": 360, "height": 740}

expect.set_options(timeout=30_000)


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        executable = shutil.which("chromium")
        assert executable, "chromium is not on PATH"
        yield playwright.chromium.launch(executable_path=executable, args=QUIET)


@contextlib.contextmanager
def visit(browser, url, within=None, **options):
    """Fail on a script error, a breach of the content security policy, or a request outside `within`."""
    with browser.new_context(**options) as context:
        page, faults = context.new_page(), []
        page.on("pageerror", lambda error: faults.append(error))
        page.on("console", lambda line: "Content Security Policy" in line.text and faults.append(line.text))
        page.on("request", lambda request: request.url.startswith(within or url) or faults.append(request.url))
        page.goto(url)
        yield page
        assert faults == []


@pytest.fixture
def site(vexary):
    """The example's site, under a sub-path."""
    publish(vexary, "https://example.com/sub/path", REGISTRY, to="root/sub/path")
    with serve(vexary, "root", "--no-api") as server:
        yield f"{server.url}/sub/path/"


@pytest.fixture
def hostile(vexary):
    """The example as `registry` and `sbom.json`, with markup in every text."""
    registry = shutil.copytree(REGISTRY, vexary.folder / "registry")
    statements = registry / "vex/backup.openvex.json"
    document = json.loads(statements.read_text())
    document["author"] = document["statements"][0]["impact_statement"] = HOSTILE
    statements.write_text(json.dumps(document))
    events = [{"introduced": "0"}, {"fixed": "1.0.0"}]
    package = {"ecosystem": "Go", "name": "example.com/router"}
    links = [
        "javascript:window.ran=1",
        " JavaScript:window.ran=1",
        "data:text/html,x",
        'https://example.com/"onfocus=x',
    ]
    record = {
        "id": "EVIL-1",
        "modified": "2026-04-01T00:00:00Z",
        "aliases": [HOSTILE],
        "summary": HOSTILE,
        "details": HOSTILE + "W" * 300,
        "references": [{"type": "WEB", "url": link} for link in links],
        "affected": [{"package": package, "ranges": [{"type": "SEMVER", "events": events}]}],
    }
    (vexary.folder / "osv").mkdir()
    (vexary.folder / "osv/EVIL-1.json").write_text(json.dumps(record))
    sbom = json.loads(SBOM.read_text())
    sbom["components"].append({"type": "library", "name": HOSTILE, "version": HOSTILE})
    (vexary.folder / "sbom.json").write_text(json.dumps(sbom))
    return ["--source", "./registry", "--source", "./osv"]


def assert_inert(frame):
    """Not only did nothing run: nothing became an element that only the policy held back."""
    assert frame.evaluate("window.ran") is None
    assert frame.locator("img, [onerror], [onfocus]").count() == 0
    assert not any("window.ran" in script for script in frame.locator("script").all_text_contents())
    assert set(frame.evaluate("[...document.links].map(link => link.protocol)")) <= {"http:", "https:", "file:"}


def assert_fits(page):
    # A click returns before the next page has its stylesheet.
    page.wait_for_load_state()
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth"), page.url


def test_search_finds_by_id_alias_and_package_and_opens_an_advisory(browser, site):
    with visit(browser, site) as page:
        for query, titles in [
            ("ex-2026-0002", ["EX-2026-0002"]),
            ("example.com/router", ["example.com/router", "EX-2026-0002"]),
            ("nothing-like-it", []),
            ("CVE-2099-1001", ["EX-2026-0001"]),
        ]:
            page.get_by_role("searchbox").fill(query)
            expect(page.locator("#results a")).to_have_text(titles)
        page.locator("#results a").click()
        expect(page.locator("h1")).to_have_text("EX-2026-0001")
        page.get_by_role("link", name="example.com/backup").click()
        expect(page.get_by_text("it never extracts one")).to_be_visible()


def test_search_works_by_keyboard_from_a_plain_folder(browser, vexary):
    publish(vexary, "https://example.com", REGISTRY)
    folder = (vexary.folder / "site").as_uri()
    with visit(browser, f"{folder}/index.html", within=folder) as page:
        page.keyboard.press("Tab")
        expect(page.get_by_role("link", name="Skip to the content")).to_be_in_viewport()
        page.keyboard.press("Enter")
        page.keyboard.press("Tab")
        page.keyboard.type("2099-1002")
        expect(page.locator("#found")).to_have_text("1 found")
        page.keyboard.press("Enter")
        expect(page.locator("h1")).to_have_text("EX-2026-0002")


def test_the_site_is_readable_on_a_dark_phone_without_javascript(browser, site):
    with visit(browser, site, java_script_enabled=False, viewport=PHONE, color_scheme="dark") as page:
        expect(page.get_by_role("searchbox")).to_be_hidden()
        colour = page.evaluate("getComputedStyle(document.body).backgroundColor.match(/\\d+/g).map(Number)")
        assert max(colour) < 64
        for link in ["Packages", "example.com/backup", "EX-2026-0003", "Advisories", "EX-2026-0001"]:
            assert_fits(page)
            page.get_by_role("link", name=link, exact=True).click()
        expect(page.get_by_text("Path traversal when extracting")).to_be_visible()


def test_hostile_text_and_links_stay_inert_on_the_site(browser, vexary, hostile):
    publish(vexary, "https://example.com", "registry", "--include", "./osv", "--name", HOSTILE)
    folder = vexary.folder / "site"
    with serve(vexary, "site", "--no-api") as server, visit(browser, server.url, viewport=PHONE) as page:
        page.get_by_role("searchbox").fill("evil-1")
        expect(page.locator("#results")).to_contain_text(HOSTILE)
        assert_inert(page)
        for file in folder.rglob("*.html"):
            page.goto(f"{server.url}/{file.relative_to(folder).as_posix()}")
            assert HOSTILE in page.title()
            assert_inert(page)
            assert_fits(page)
        page.goto(f"{server.url}/advisories/EVIL-1.html")
        expect(page.locator("main")).to_contain_text("javascript:window.ran=1")


def test_the_policy_blocks_an_inline_script_even_with_no_server(browser, vexary):
    publish(vexary, "https://example.com", REGISTRY)
    vexary("audit", SBOM, "--source", REGISTRY, "--format", "html", "-o", "report.html", status=1)
    for file in [vexary.folder / "site/index.html", vexary.folder / "report.html"]:
        file.write_text(file.read_text().replace("</main>", "<script>window.ran=1</script></main>"))
        with browser.new_page() as page:
            page.goto(file.as_uri())
            assert page.evaluate("window.ran") is None


def test_the_report_charts_filters_and_gives_reasons(browser, vexary):
    vexary("audit", SBOM, "--source", REGISTRY, "--format", "html", "-o", "report.html", status=1)
    with visit(browser, (vexary.folder / "report.html").as_uri(), viewport=PHONE) as page:
        shown = page.locator(".finding:visible summary b")
        expect(page.locator("h1")).to_contain_text("FAIL")
        expect(page.locator("#severities b")).to_have_text(["0", "1", "0", "0", "0"])
        expect(page.locator("#funnel b")).to_have_text(["2", "1", "1", "1"])
        expect(page.locator("#funnel")).to_contain_text("Exploitation was not checked")
        expect(shown).to_have_text(["CVE-2099-1002", "CVE-2099-1001"])
        page.get_by_label("Severity", exact=True).select_option("high")
        expect(shown).to_have_text(["CVE-2099-1002"])
        page.get_by_label("Status").select_option("cleared")
        expect(page.locator("#shown")).to_have_text("0 of 2 findings match")
        page.get_by_label("Severity", exact=True).select_option("")
        expect(shown).to_have_text(["CVE-2099-1001"])
        shown.click()
        expect(page.locator("dd", has_text="it never extracts one")).to_be_visible()
        expect(page.get_by_text("example.com/backup v1.2.0 › example.com/archive v1.4.0")).to_be_visible()
        assert_fits(page)
        page.get_by_label("Status").select_option("")
        page.get_by_role("searchbox").fill("ROUTER ex-2026")
        expect(shown).to_have_text(["CVE-2099-1002"])


def write_large_report(vexary, size):
    """The report on a scan with so many findings, five to a package. The last is the only critical one."""
    components = [
        {"bom-ref": str(number), "name": "lib", "purl": f"pkg:npm/lib-{number:04}@1.0.0"} for number in range(size // 5)
    ]
    vulnerabilities = [
        {
            "id": f"CVE-2099-{number}",
            "description": f"Flaw number {number}",
            "ratings": [{"severity": "critical" if number == size - 1 else ["low", "medium", "high"][number % 3]}],
            "affects": [{"ref": str(number // 5)}],
        }
        for number in range(size)
    ]
    scan = {"bomFormat": "CycloneDX", "specVersion": "1.6", "components": components}
    (vexary.folder / "scan.json").write_text(json.dumps({**scan, "vulnerabilities": vulnerabilities}))
    vexary("audit", "scan.json", "--format", "html", "-o", "report.html", status=1)
    return (vexary.folder / "report.html").as_uri()


def laid_out(page):
    """The ids of the rows that the browser lays out, in their order."""
    visible = "ids => ids.filter(id => id.checkVisibility()).map(id => id.textContent)"
    return page.locator(".finding summary b").evaluate_all(visible)


def test_a_report_of_ten_thousand_findings_lays_out_few_but_searches_and_sorts_all(browser, vexary):
    with visit(browser, write_large_report(vexary, 10_000)) as page:
        expect(page.locator("#shown")).to_have_text("10000 of 10000 findings match")
        assert len(laid_out(page)) == 500
        assert laid_out(page)[0] == "CVE-2099-9999"

        page.locator("#order").select_option("name")
        assert laid_out(page)[0] == "CVE-2099-2"
        page.locator("#text").fill("number 9998")
        assert laid_out(page) == ["CVE-2099-9998"]


def test_print_has_every_row_that_matches_in_dark_ink_and_no_controls(browser, vexary):
    with visit(browser, write_large_report(vexary, 600), color_scheme="dark") as page:
        page.emulate_media(media="print")
        assert len(laid_out(page)) == 600
        expect(page.locator("#text")).to_be_hidden()
        ink = page.evaluate("getComputedStyle(document.body).color.match(/\\d+/g).map(Number)")
        assert max(ink) < 64
        assert page.pdf().startswith(b"%PDF")

        page.emulate_media(media="screen")
        page.locator("#rest").click()
        assert len(laid_out(page)) == 600


def test_the_report_is_whole_without_javascript(browser, vexary):
    with visit(browser, write_large_report(vexary, 600), java_script_enabled=False) as page:
        assert len(laid_out(page)) == 600
        expect(page.locator("#text")).to_be_hidden()


@pytest.mark.parametrize("options", [{}, {"color_scheme": "dark", "viewport": PHONE}])
def test_the_report_passes_an_accessibility_check(browser, vexary, hostile, options):
    vexary("audit", "sbom.json", *hostile, "--format", "html", "-o", "report.html", status=1)
    with visit(browser, (vexary.folder / "report.html").as_uri(), **options) as page:
        for summary in page.locator("summary").all():
            summary.click()
        page.evaluate(AXE.read_text())
        violations = page.evaluate("axe.run()")["violations"]
        assert {rule["id"]: [node["html"] for node in rule["nodes"]] for rule in violations} == {}


def test_hostile_text_stays_inert_in_the_report(browser, vexary, hostile):
    vexary("audit", "sbom.json", *hostile, "--format", "html", "-o", "report.html", status=1)
    with visit(browser, (vexary.folder / "report.html").as_uri(), viewport=PHONE) as page:
        expect(page.locator("summary", has_text=HOSTILE).first).to_be_visible()
        assert_inert(page)
        assert_fits(page)


def test_the_audit_page_asks_for_the_token_and_shows_a_working_report(browser, vexary, hostile):
    with serve(vexary, *hostile, token="s3cret") as server, visit(browser, server.url) as page:
        page.locator("#file").set_input_files(vexary.folder / "sbom.json")
        expect(page.get_by_role("status")).to_contain_text("needs a bearer token")
        page.get_by_label("Access token").fill("s3cret")
        page.keyboard.press("Enter")
        report = page.frame_locator("#report")
        expect(report.locator(".finding")).to_have_count(3)
        report.get_by_label("Status").select_option("cleared")
        expect(report.locator(".finding:visible summary b")).to_have_text(["CVE-2099-1001"])
        assert_inert(page.frames[1])


def test_the_audit_page_takes_a_drop_and_hides_the_last_report_on_an_error(browser, vexary):
    drop = """([name, text]) => {
        const dataTransfer = new DataTransfer();
        dataTransfer.items.add(new File([text], name));
        document.getElementById("drop").dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true }));
    }"""
    with serve(vexary, "--source", REGISTRY) as server, visit(browser, server.url) as page:
        page.evaluate(drop, ["a&b #1.json", SBOM.read_text()])
        expect(page.frame_locator("#report").get_by_role("heading", name="a&b #1.json")).to_be_visible()
        page.evaluate(drop, [HOSTILE, "no SBOM"])
        expect(page.get_by_role("status")).to_contain_text("The audit failed")
        expect(page.locator("#report")).to_be_hidden()
        assert_inert(page)


def test_a_slow_answer_does_not_replace_the_report_of_a_later_file(browser, vexary):
    with serve(vexary, "--source", REGISTRY) as server, visit(browser, server.url) as page:
        held = []
        page.route(lambda url: "slow.json" in url, lambda route: held.append(route))
        for name in ["slow.json", "later.json"]:
            page.locator("#file").set_input_files({"name": name, "mimeType": "text/plain", "buffer": SBOM.read_bytes()})
        expect(page.frame_locator("#report").get_by_role("heading", name="later.json")).to_be_visible()
        with page.expect_request_finished():
            held[0].continue_()
        # Nothing should happen, so there is no event to wait for.
        page.wait_for_timeout(300)
        assert "later.json" in page.locator("#report").get_attribute("srcdoc")
