import csv
from urllib.parse import unquote

import mapfit
from tests.report.pages import NAME, Page


def test_the_page_opens_with_the_answer_and_a_name_stays_text_everywhere(project):
    project.run(traces={NAME: "a.txt", "tiny": {"path": "b.txt", "head": 15}}, fitters=["map2"])
    page = Page(project.results / "report.html")
    best = mapfit.open_results(project.results).best_rows()[NAME]
    answer = page.text[: page.text.index("Leaderboard")]
    assert NAME in answer
    assert f"{best['queue_error']:.2f}" in answer
    assert "needs at least 20 gaps" in answer
    assert not {"b", "script", "link"} & {tag for tag, _ in page.tags}
    assert [source[:22] for source in page.values("src")] == ["data:image/png;base64,"] * 3
    assert all(
        (project.results / unquote(link)).is_file()
        for link in page.values("href")
        if link[0] != "#"
    )
    assert next(csv.DictReader((project.results / "leaderboard.csv").open()))["trace"] == f"'{NAME}"
    assert not list(project.folder.rglob("pwned"))
