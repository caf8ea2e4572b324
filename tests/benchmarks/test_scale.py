from benchmarks.accuracy.report import Report
from benchmarks.scale import cycle
from tests.support import cheap_model


def test_the_cycle_is_measured_and_held_to_its_targets(tmp_path, monkeypatch):
    cheap_model.install(tmp_path / "plug-ins", monkeypatch)
    monkeypatch.setattr(cycle, "_TARGET_REGIONS", 3)
    report = Report()
    lines = list(cycle.run(tmp_path, [3], "cheap", 1, report))
    assert any("3 runs: 0 failed" in line for line in lines)
    figures = {measure: float(figure) for measure, _, figure, _ in report.targets}
    assert figures["3 regions: share with a published run"] == 1
    assert figures["3 regions: minutes"] > 0 and figures["3 regions: GB"] > 0.05
