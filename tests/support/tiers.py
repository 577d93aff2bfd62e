"""Which tests `make test` leaves to `make test-all`. They get the marker `slow`."""

import re

PEERS = {"Orthanc", "chromium", "firefox-esr", "nginx", "npm", "promtool"}
"""A test that asks `program` for one of these fails unless it is slow."""

_BROWSER_FIXTURES = {"browser", "site"}
_SLOW_IDS = [
    # With a real peer. Most such tests have its name as a parameter.
    r"(?i:orthanc|nginx|firefox|dcmtk_agrees)",
    r"test_listings\.py::.*\[upstream",
    r"::test_links_behind_a_proxy",
    r"::test_the_viewer(s_links|s_later_links|_works_with|_names_each)",
    r"::test_promtool",
    r"::test_the_prefetcher_stands_alone",
    # The same tests again for each imitated PACS. The quick tests keep one.
    r"\[(Google|Azure|DicomCloud|Static|BehindAProxy|HealthImaging|mock)\b",
    r"/test_uncertain_replies\.py",
    # Those that start the service or the command many times
    r"/test_(check|sharing)\.py",
    r"::test_(oauth2_over|sigterm_drains|a_hang_costs|the_later_commands|only_silence_ends)",
    r"::test_a_folder_is_checked_and_served_without",
    # Soaks, fuzzing, installs, and the resamplers' tests run again with bounds checks
    r"/test_(soak|fuzz|install|loop_bounds)\.py",
    # Faults that take a long time to heal, and starts that must compile again
    r"/test_(healing|hanging_share)\.py",
    # Objects at the limits of size
    r"/test_(many_frames|volume_memory|under_load)\.py",
    r"::test_(with_too_few_watches|watches_that_run_out|a_reader_does_not_notice|a_restart_reads)",
    r"::test_(the_portable_path_and|an_upstream_is_reachable_again|paused_streams_hold_no_slot)",
    r"::test_it_starts_and_serves_on_the_",
]


def is_slow(test):
    in_a_browser = _BROWSER_FIXTURES & set(test.fixturenames)
    return bool(in_a_browser or re.search("|".join(_SLOW_IDS), test.nodeid))
