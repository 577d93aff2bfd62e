"""The alert rules in the real promtool, and the metrics that they rest on."""

import re
import subprocess
from importlib.metadata import version

import pytest
import yaml
from prometheus_client.parser import text_string_to_metric_families

from tests.support.mock_pacs import mock_pacs
from tests.support.nginx import DOCKER
from tests.support.peers import eventually, program
from tests.support.server import serving

RULES = DOCKER / "prometheus/alerts.yml"
ALL_RULES = [r for group in yaml.safe_load(RULES.read_text())["groups"] for r in group["rules"]]
ALERTS = {rule["alert"].removeprefix("Sinclair"): rule for rule in ALL_RULES if "alert" in rule}
STUDY = "/dicomweb/studies/{study}"
FRAME = STUDY + "/series/{series}/instances/{instance}/frames/{frames}/rendered"
SEARCH = "/dicomweb/studies"


def requests(status, route=FRAME):
    return f'requests_total{{route="{route}",status="{status}"}}'


def times(route, *counts, name="first_byte_seconds"):
    """How many requests in a minute take up to 1 s, up to 5 s, and longer."""
    return {
        f'{name}_bucket{{route="{route}",le="{limit}"}}': f"0+{sum(counts[:at])}x120"
        for at, limit in enumerate(("1.0", "5.0", "30.0", "+Inf"), 1)
    }


# A value for each minute. "1x9" is ten ones, and "_" is no value.
HEALTHY = {
    "up": "1x120",
    "process_start_time_seconds": "-86400x120",
    **dict.fromkeys(("build_info", "source_ready", "source_reachable", "workers_ready"), "1x120"),
    **dict.fromkeys(("worker_restarts_total", "audit_failures_total"), "0x120"),
    **dict.fromkeys(("in_flight_bytes", "index_behind_seconds", "unwatched_folders"), "0x120"),
    "memory_work_bytes": "1000x120",
    requests(200): "0+100x120",
}
STARTED = {"process_start_time_seconds": "0x120"}
NIGHT = {requests(200): "500x120"}
CASES = {
    "healthy": ("", times(FRAME, 100, 0, 0) | times(SEARCH, 10, 0, 0)),
    "stopped": ("Down", {"up": "1x30 0x90"}),
    "never started": ("Absent Down", dict.fromkeys(HEALTHY) | {"up": "0x120"}),
    "restarted": ("", {"up": "1x30 0 0 1x88", "build_info": "1x30 stale _ 1x88"}),
    "gone from discovery": ("Absent", dict.fromkeys(HEALTHY, "_") | {"build_info": "1x30 stale"}),
    "in a crash loop": ("Restarting", {"process_start_time_seconds": "0x30 1800+60x5 2100x84"}),
    "upgraded and rolled back": ("", {"process_start_time_seconds": "0x30 1800x3 2040x86"}),
    "compiling at its start": ("", STARTED | {"workers_ready": "0x7 1x112"}),
    "never warm": ("NoReadyWorker", STARTED | {"workers_ready": "0x120"}),
    "without its workers": ("NoReadyWorker", {"workers_ready": "1x30 0x4 1x85"}),
    "one worker replaced": (
        "",
        {"workers_ready": "1x30 0 1x89", "worker_restarts_total": "7x30 8x90"},
    ),
    "workers crash": ("WorkersRestarting", {"worker_restarts_total": "0x30 1 2 3x88"}),
    "one large job": ("", {"in_flight_bytes": "0x30 9000 9000 0x88"}),
    "large jobs throughout": ("MemoryBudgetFull", {"in_flight_bytes": "0x30 900x15 0x74"}),
    "one audit line": ("AuditLinesLost", {"audit_failures_total": "0x30 1x90"}),
    "one before the first scrape": ("AuditLinesLost", STARTED | {"audit_failures_total": "1x120"}),
    "one long ago": ("", {"audit_failures_total": "1x120"}),
    "failing": ("Errors", {requests(502): "_x30 5+5x20"}),
    "failing once on each route": (
        "Errors",
        NIGHT | {requests(500, f"/{n}"): f"_x{30 + n // 2} 1x60" for n in range(30)},
    ),
    "one error at night": ("", NIGHT | {requests(500): "_x30 1x90", requests(503): "_x50 1x70"}),
    "one burst": ("", {requests(502): "0x30 200x90", requests(503): "_x50 200x70"}),
    "rare errors under load": ("", {requests(200): "0+1000x120", requests(504): "0+2x120"}),
    "old errors": ("", NIGHT | {requests(500): "900x120"}),
    "bad requests": ("", {requests(404): "0+100x120"}),
    "overloaded": ("Busy", {requests(503): "_x30 20+20x20"}),
    "not ready for its probe": ("", {requests(503, "/readyz"): "0+20x120"}),
    "an hour's first scan": (
        "",
        STARTED
        | {"source_ready": "0x60 1x60", "index_behind_seconds": "0+60x60 0x60"}
        | {requests(503): "0+50x60 3000x60"},
    ),
    "an endless first scan": ("IndexNotReady", STARTED | {"source_ready": "0x120"}),
    "many slow pictures": ("SlowPictures", times(FRAME, 90, 10, 0)),
    "a few very slow pictures": ("SlowPictures", times(FRAME, 98, 0, 2)),
    "a few slow pictures": ("", times(FRAME, 97, 3, 0)),
    "one slow reader at night": ("", times(FRAME, 0, 2, 0) | times(SEARCH, 0, 0, 1)),
    "slow downloads": (
        "",
        times(STUDY, 0, 0, 100) | times(FRAME, 0, 0, 100, name="request_seconds"),
    ),
    "slow searches": ("SlowSearches", times(SEARCH, 9, 0, 1)),
    "a share that is gone": (
        "SourceUnreachable",
        {"source_reachable": "1x30 0x90", "index_behind_seconds": "0x30 0+60x90"},
    ),
    "an upstream that restarts": ("", {"source_reachable": "1x30 0 0 1x88"}),
    "behind": ("IndexBehind", {"index_behind_seconds": "0x30 0+60x30 0x59"}),
    "a large copy": ("", {"index_behind_seconds": "0x30 0+60x8 0x81"}),
    "out of watches": ("FoldersUnwatched", {"unwatched_folders": "0x30 4x90"}),
    "briefly unwatched": ("", {"unwatched_folders": "0x30 4x5 0x84"}),
}


def promtool(*arguments, **options):
    command = [program("promtool"), *arguments]
    result = subprocess.run(command, capture_output=True, text=True, **options)
    assert result.returncode == 0, result.stdout + result.stderr


def as_unit_test(name, fired, changes):
    """It names every alert that fires at any time."""

    def series(selector):
        metric, _, labels = selector.partition("{")
        prefix = "" if metric in ("up", "process_start_time_seconds") else "sinclair_"
        return f'{prefix}{metric}{{job="sinclair",instance="a",{labels or "}"}'

    given = [{"series": series(s), "values": v} for s, v in (HEALTHY | changes).items() if v]
    check = {
        "expr": 'group by (alertname) (count_over_time(ALERTS{alertstate="firing"}[3h]))',
        "eval_time": "100m" if "source_ready" in changes else "50m",
        "exp_samples": [
            {"labels": f'{{alertname="Sinclair{alert}"}}', "value": 1} for alert in fired.split()
        ],
    }
    check["expr"] += f" # {name}"  # promtool's report shows only the expression
    return {"interval": "1m", "input_series": given, "promql_expr_test": [check]}


def test_promtool_fires_each_alert_for_its_cause_alone(tmp_path):
    tests = [as_unit_test(name, *case) for name, case in CASES.items()]
    (tmp_path / "tests.yml").write_text(yaml.dump({"rule_files": [str(RULES)], "tests": tests}))
    promtool("check", "rules", RULES)
    promtool("test", "rules", tmp_path / "tests.yml")
    assert {alert for fired, _ in CASES.values() for alert in fired.split()} == set(ALERTS)


@pytest.fixture
def scraped(server, archive):
    for path in (f"{archive.ct}/frames/1/rendered", SEARCH):
        assert server.get(path).status_code == 200
    return server.get("/metrics").text


def test_promtool_accepts_the_metrics(scraped):
    promtool("check", "metrics", input=scraped)


def test_the_rules_name_only_what_a_server_gives(scraped):
    samples = [s for family in text_string_to_metric_families(scraped) for s in family.samples]
    assert f'sinclair_build_info{{version="{version("sinclair")}"}} 1.0' in scraped
    routes = {s.labels["route"] for s in samples if s.name == "sinclair_first_byte_seconds_count"}
    assert {FRAME, SEARCH} <= routes
    named = set(re.findall(r"\b(?:sinclair|process)_[a-z_]+", RULES.read_text()))
    given = {sample.name for sample in samples} | set(re.findall(r"# TYPE (\w+)", scraped))
    assert named - given == set()


def test_the_manual_has_every_metric_and_alert(scraped):
    manual = (DOCKER.parent / "docs/monitoring.md").read_text()
    metrics = re.findall(r"^# TYPE sinclair_(\w+)", scraped, re.M)
    assert [name for name in metrics if f"`{name}`" not in manual] == []
    listed = dict(re.findall(r"^\| `Sinclair(\w+)` \| (\w+)", manual, re.M))
    assert listed == {name: rule["labels"]["severity"] for name, rule in ALERTS.items()}
    assert all(rule["annotations"].keys() == {"summary", "action"} for rule in ALERTS.values())


def test_an_upstream_is_reachable_again_without_a_reader():
    with mock_pacs() as pacs, serving(pacs.url, workers=1, upstream_retries=0) as front:
        assert front.get(f"{SEARCH}/1/series/1/instances/1/rendered").status_code == 404
        assert front.metric("source_reachable") == 1
        pacs.meddle = lambda _: "hang up"
        assert front.get(SEARCH).status_code == 502
        assert front.metric("source_reachable") == 0
        pacs.reset()
        eventually(lambda: front.metric("source_reachable"))
        assert pacs.paths == ["/dicom-web/studies?StudyInstanceUID=2.25.0&limit=1"]
