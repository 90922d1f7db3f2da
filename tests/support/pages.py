"""What a reader does on the report of their own problem."""

import csv

from decisions import pisa


def open_report(page, folder, *flags):
    pisa("report", folder, *flags)
    page.goto((folder / "report.html").as_uri())


def downloaded(page):
    with page.expect_download() as download:
        page.click("#download")
    with open(download.value.path(), encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def axis(page, name):
    return page.locator(f'.axis[data-column="{name}"]')


def drag(page, name, start, stop):
    """From and to shares of the axis, counted from its foot."""
    track = axis(page, name).locator(".track")
    box = track.evaluate("track => (track.scrollIntoView({block: 'center'}), track.getBoundingClientRect().toJSON())")
    page.mouse.move(box["x"] + box["width"] / 2, box["bottom"] - start * box["height"])
    page.mouse.down()
    page.mouse.move(box["x"] + box["width"] / 2, box["bottom"] - stop * box["height"], steps=2)
    page.mouse.up()


def field(page, name, role):
    return axis(page, name).locator(f'input[name="{role}"]')


def type_in(page, name, role, text):
    field(page, name, role).fill(text)
    page.keyboard.press("Enter")


def go_to(page, address):
    """As a link to the open page does."""
    page.evaluate(
        "hash => new Promise(done => (addEventListener('hashchange', done, {once: true}), location.hash = hash))",
        address,
    )


def drawn(page):
    return page.evaluate("Object.fromEntries(scatter.data.map(trace => [trace.name, trace.x.length]))")


def shown_id(page):
    return page.inner_text("#design-title").partition("id ")[2]


def cells(page, part, name):
    """Of a column's line on the card or among the pins, without its name."""
    return page.locator(f'#{part} tr[data-column="{name}"] td').all_inner_texts()[1:]


def number(text):
    return float(text.replace(",", ""))
