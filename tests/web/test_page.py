"""The page in a real browser."""

from contextlib import AsyncExitStack
from dataclasses import replace

from playwright.async_api import expect

from aureole.acquisition.context import State
from aureole.instruments.photometer.spectral_calibration import V0, spectral_calibration
from aureole.store.calibrations import decide
from aureole.store.log import LogEntry, LogKind, add_entry
from aureole.store.records import CalibrationStatus, Decision
from aureole.times import DAY_S
from aureole.web.server import serving
from support.browser import PHONE, read_out, visit
from support.page import NOON_S, idle_station
from support.store import store_calibration

MARKUP = '<img src=x onerror="console.log(1)"><script>console.log(2)</script>&amp;' + "W" * 200


async def test_a_day_at_a_glance_and_by_keyboard(tmp_path):
    async with idle_station(tmp_path) as idle:
        idle.add_aod(NOON_S - 3 * DAY_S, 0.777, accepted=True)
        idle.add_aod(NOON_S - 4 * 3600, 0.2, accepted=True)
        idle.add_aod(NOON_S - 3600, 0.3, accepted=True)
        idle.add_aod(NOON_S - 1800, 2.5, accepted=False, flags=["cloud_triplet"])
        idle.add_aod(NOON_S - 60, 0.4)
        async with visit(idle.settings.url) as seen:
            page, panel = seen.page, seen.panel("Aerosol optical depth")
            figures, chart = panel.locator("dd"), panel.locator("figure").first
            await expect(page).to_have_title("test · All is well · Aureole")
            await expect(figures).to_have_text(["0.300", "0.250", "1.25", "2 of 4"])
            await expect(page.locator("#vitals")).to_contain_text("03:00:00 UTC")
            await expect(seen.panel("Irradiance")).to_contain_text("Nothing yet today.")
            await expect(seen.panel("ozone")).to_have_count(0)

            assert await read_out(chart, "Home") == ["500 nm", "AOD: 0.2", "Time (UTC): 23:00:00"]
            assert await read_out(chart, "ArrowDown", "ArrowDown") == [
                "Screened out (500 nm)",
                "AOD: 2.5",
                "Time (UTC): 02:30:00",
                "cloud triplet",
            ]
            await chart.get_by_role("button", name="500 nm", exact=True).press("Enter")
            assert (await read_out(chart, "ArrowUp", "ArrowUp"))[0] == "870 nm"

            # The screen passes the last reading, and an operator flags the first.
            idle.add_aod(NOON_S - 60, 0.4, accepted=True)
            flagged = {"reading": int(NOON_S - 4 * 3600), "accepted": False}
            idle.add("pom", "aod", NOON_S - 4 * 3600, 2.0, ["operator_flagged"], **flagged)
            await expect(figures).to_have_text(["0.400", "0.350", "1.25", "2 of 4"])

            parts = {"fine_aod": 0.3, "fine_aod_uncertainty": 0.02, "coarse_aod": 0.1}
            idle.add_aod(NOON_S - 30, 0.4, accepted=True, aod_at_550=0.36, **parts)
            shown = ["0.400", "0.367", "1.25", "0.360", "0.300 ± 0.020", "0.100", "3 of 5"]
            await expect(figures).to_have_text(shown)
            fine = await read_out(panel.locator("figure").nth(1), "Home")
            assert fine[:2] == ["Fine", "AOD at 500 nm: 0.3"]

            await page.get_by_label("Previous day with data").press("Enter")
            await expect(page.locator("#day-name")).to_contain_text("29 March 2026")
            await expect(figures.first).to_have_text("0.777")
            await page.get_by_label("Date", exact=True).fill("2026-03-30")
            await expect(panel).to_contain_text("Nothing on this day.")
            await page.get_by_role("button", name="Today").click()
            await expect(figures.first).to_have_text("0.400")


async def test_text_stays_text_and_fits_a_phone(tmp_path):
    async with idle_station(tmp_path) as idle:
        pom = idle.station.contexts["pom"]
        pom.identity = MARKUP
        pom.report(State.FAULT, MARKUP)
        idle.station.shared.alerts.raise_("pom", "fault", MARKUP)
        idle.add_aod(NOON_S, 0.2, accepted=False, flags=[MARKUP])
        entry = spectral_calibration(V0, NOON_S, {500: 1.0}, MARKUP)
        number = store_calibration(idle.database, "pom", entry)
        with idle.database.write() as connection:
            decide(connection, number, Decision(CalibrationStatus.REJECTED, 0, MARKUP, MARKUP))
            add_entry(connection, LogEntry(LogKind.CLEANING, "pom", NOON_S - 9, 0, MARKUP, MARKUP))
        store_calibration(idle.database, "pom", replace(entry, time_s=NOON_S - DAY_S))

        async with visit(idle.settings.url, viewport=PHONE, color_scheme="dark") as seen:
            page = seen.page
            await expect(page.locator("#verdict")).to_contain_text("Fault in pom")
            await expect(page.locator("#alerts")).to_contain_text(MARKUP)
            await expect(page.locator("#instruments")).to_contain_text(MARKUP)
            await expect(seen.panel("Calibration")).to_contain_text(f"{MARKUP}: {MARKUP}")
            await expect(seen.panel("Calibration").locator("figure")).to_contain_text("Cleaning")
            await expect(seen.page.locator("#log")).to_contain_text(f"{MARKUP} ({MARKUP})")
            assert MARKUP in await read_out(seen.panel("Aerosol").locator("figure").first, "Home")
            await expect(page.locator("img, script")).to_have_count(2)  # the logo and main.js
            assert await page.evaluate("document.documentElement.scrollWidth") == PHONE["width"]


async def test_the_page_says_when_it_has_lost_the_daemon(tmp_path):
    async with idle_station(tmp_path, serve=False) as idle, AsyncExitStack() as daemon:
        await daemon.enter_async_context(serving(idle.station, idle.settings))
        async with visit(idle.settings.url) as seen:
            verdict, banner = seen.page.locator("#verdict"), seen.page.locator("#lost")
            await expect(verdict).to_contain_text("All is well")
            await daemon.aclose()
            await expect(banner).to_contain_text("What you see is from 1 Apr 03:00 UTC")
            await expect(verdict).to_contain_text("No contact")
            await daemon.enter_async_context(serving(idle.station, idle.settings))
            await expect(verdict).to_contain_text("All is well")
            await expect(banner).to_be_hidden()
            seen.errors[:] = [error for error in seen.errors if "net::ERR_" not in error]


async def test_a_panel_that_was_cut_off_on_its_way_comes_when_the_line_is_back(tmp_path):
    async with idle_station(tmp_path) as idle, visit(idle.settings.url) as seen:
        page, is_cut = seen.page, False

        async def cut_at_the_first_panel(route):
            nonlocal is_cut
            is_cut |= "/products/" in route.request.url
            await (route.abort() if is_cut else route.continue_())

        idle.add_aod(NOON_S - 60, 0.4, accepted=True)
        await expect(seen.panel("Aerosol optical depth")).to_contain_text("0.400")
        await page.route("**/*", cut_at_the_first_panel)
        await page.reload()
        await expect(page.locator("#day-error")).to_contain_text("no answer")
        await page.unroute_all(behavior="wait")
        await expect(seen.panel("Aerosol optical depth")).to_contain_text("0.400")
        seen.errors[:] = [error for error in seen.errors if "net::ERR_" not in error]
