import pyarrow.parquet as pq

import netforecast as nf
from netforecast.model.tables import RESULTS
from tests.harness import run_cli
from tests.web import scene


def test_each_file_holds_its_result_exactly_and_with_its_types(tmp_path):
    facts = scene.facts()
    scene.write_files(tmp_path / "in", facts)
    run_cli("plan", tmp_path / "in", "--out", tmp_path / "out", "--out-format", "parquet", status=0)
    results = nf.plan(**facts, policy=scene.POLICY)
    assert {each.name for each in (tmp_path / "out").iterdir()} == {f"{name}.parquet" for name in RESULTS}
    for name in RESULTS:
        assert pq.read_table(tmp_path / "out" / f"{name}.parquet").equals(results.to_arrow(name))


def test_an_empty_result_has_its_columns(folder, tmp_path):
    folder.put("forecasts.csv", "item,start,quantity\n")
    run_cli("plan", folder.path, "--out", tmp_path / "out", "--out-format", "parquet", status=0)
    table = pq.read_table(tmp_path / "out/net_forecast.parquet")
    assert (len(table), str(table["net"].type), str(table["start"].type)) == (0, "decimal128(38, 6)", "date32[day]")


def test_parquet_goes_only_to_a_folder(folder, tmp_path):
    done = run_cli("plan", folder.path, "--out", tmp_path / "out.xlsx", "--out-format", "parquet", status=2)
    assert "is a folder for a file of each result" in done.stderr
